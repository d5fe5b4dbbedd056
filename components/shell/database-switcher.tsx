import { ChevronsUpDown, Database, FlaskConical, Lock, ShieldAlert } from "lucide-react";
import dynamic from "next/dynamic";
import { type ReactNode, useState } from "react";
import type { DatabaseInfo } from "@/contracts/studio";
import { Popover } from "../ui/popover";

const DatabaseList = dynamic(() => import("./database-list").then((module) => module.DatabaseList));
const RemoveDatabaseDialog = dynamic(() =>
  import("./remove-database-dialog").then((module) => module.RemoveDatabaseDialog),
);

export function DatabaseSwitcher({ database }: { database: DatabaseInfo }): ReactNode {
  const [isOpen, setOpen] = useState(false);
  const [removing, setRemoving] = useState<DatabaseInfo>();
  const UsualIcon = database.throwaway ? FlaskConical : Database;
  const Icon = database.protected ? ShieldAlert : UsualIcon;
  const look = database.protected
    ? "border-warn/40 bg-warn-soft text-warn"
    : "border-line-strong bg-surface hover:bg-subtle";
  const trigger = (
    <button
      type="button"
      aria-label={`Database: ${database.name}`}
      title={database.name}
      className={`mb-2 flex h-9 shrink-0 items-center gap-2.5 rounded-lg border px-[9px] text-left font-medium ${look}`}
    >
      <Icon className="size-4" />
      <span className="flex-1 truncate max-xl:sr-only">{database.name}</span>
      {database.readOnly && <Lock className="opacity-70 max-xl:hidden" />}
      <ChevronsUpDown className="opacity-60 max-xl:hidden" />
    </button>
  );
  return (
    <>
      <Popover
        label="Switch database"
        trigger={trigger}
        open={isOpen}
        onOpenChange={setOpen}
        className="w-80 max-w-[calc(100vw-1rem)]"
      >
        <DatabaseList
          current={database}
          onDone={() => setOpen(false)}
          onRemove={() => setRemoving(database)}
        />
      </Popover>
      {removing && (
        <RemoveDatabaseDialog database={removing} onClose={() => setRemoving(undefined)} />
      )}
    </>
  );
}
