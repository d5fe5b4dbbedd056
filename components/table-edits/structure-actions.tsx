// The buttons of the structure panel. Each is absent where tables cannot be changed.
import { type LucideIcon, Pencil, Plus, Trash2 } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { TableStructure } from "@/contracts/structure";
import { Button, IconButton } from "../ui/button";
import { ColumnDialog, ForeignKeyDialog, IndexDialog, RenameDialog } from "./part-dialogs";
import { ReviewEdit } from "./review-edit";
import { useEditsTables } from "./use-edits-tables";

interface OpenerProps {
  table: TableStructure;
  label: string;
  icon: LucideIcon;
  children(onClose: () => void): ReactNode;
}

function Opener({ table, label, icon, children }: OpenerProps): ReactNode {
  const [isOpen, setOpen] = useState(false);
  const isEditable = ["table", "partitioned", "partition"].includes(table.kind);
  if (!useEditsTables() || !isEditable) return null;
  const button = { size: "small", icon, onClick: () => setOpen(true) } as const;
  return (
    <>
      {icon === Plus ? (
        <Button {...button}>{label}</Button>
      ) : (
        <IconButton {...button} label={label} />
      )}
      {isOpen && children(() => setOpen(false))}
    </>
  );
}

const NEW_PARTS = { column: ColumnDialog, index: IndexDialog, "foreign key": ForeignKeyDialog };

export function NewPartButton({
  table,
  part,
}: {
  table: TableStructure;
  part: keyof typeof NEW_PARTS;
}): ReactNode {
  const Form = NEW_PARTS[part];
  return (
    <Opener table={table} label={`New ${part}`} icon={Plus}>
      {(onClose) => <Form table={table} onClose={onClose} />}
    </Opener>
  );
}

interface PartActionsProps {
  table: TableStructure;
  part: "column" | "index" | "foreign-key";
  name: string;
}

export function PartActions({ table, part, name }: PartActionsProps): ReactNode {
  const subject = `the ${part.replace("-", " ")} ${name}`;
  function form(onClose: () => void): ReactNode {
    const common = { table, onClose };
    if (part !== "column")
      return (
        <RenameDialog
          {...common}
          name={name}
          editFor={(to) => ({ kind: `rename-${part}`, name, to })}
        />
      );
    const column = table.columns.find((one) => one.name === name);
    return column && <ColumnDialog {...common} column={column} />;
  }
  const verb = part === "column" ? "Change" : "Rename";
  return (
    <span className="-mr-1 flex shrink-0 empty:hidden">
      <Opener table={table} label={`${verb} ${subject}`} icon={Pencil}>
        {form}
      </Opener>
      <Opener table={table} label={`Drop ${subject}`} icon={Trash2}>
        {(onClose) => (
          <ReviewEdit
            title={`Drop ${subject}?`}
            table={table}
            edit={{ kind: `drop-${part}`, name }}
            onClose={onClose}
          />
        )}
      </Opener>
    </span>
  );
}

/** `onGone` is called once the table no longer has this name. */
export function TableActions({
  table,
  onGone,
}: {
  table: TableStructure;
  onGone(): void;
}): ReactNode {
  return (
    <>
      <Opener table={table} label="Rename the table" icon={Pencil}>
        {(onClose) => (
          <RenameDialog
            table={table}
            name={table.table}
            editFor={(to) => ({ kind: "rename-table", to })}
            onRun={onGone}
            onClose={onClose}
          />
        )}
      </Opener>
      <Opener table={table} label="Drop the table" icon={Trash2}>
        {(onClose) => (
          <ReviewEdit
            title={`Drop ${table.table}?`}
            table={table}
            edit={{ kind: "drop-table" }}
            onRun={onGone}
            onClose={onClose}
          />
        )}
      </Opener>
    </>
  );
}
