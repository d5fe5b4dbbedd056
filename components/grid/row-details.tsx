import { useQuery } from "@tanstack/react-query";
import {
  ArrowDownLeft,
  ArrowUpRight,
  Copy,
  type LucideIcon,
  MousePointerClick,
  X,
} from "lucide-react";
import type { ReactNode } from "react";
import type { ForeignKey } from "@/contracts/tables";
import { errorBodyOf } from "../client/api";
import { IconButton } from "../ui/button";
import { copyText } from "../ui/copy-block";
import { Link } from "../ui/link";
import { EmptyState, ErrorNotice } from "../ui/states";
import { relatedRowsPath } from "./data/relations";
import { withWholeValues } from "./data/use-rows";
import { shownText } from "./documents/cells";
import { indentJson } from "./editors/text-values";
import { type Draft, type Field, type GridRow, placeKey } from "./model";
import type { Sheet } from "./use-sheet";
import { CellValue } from "./view/cell-value";

interface Props {
  sheet: Sheet;
  onEdit(row: GridRow, field: Field, element: HTMLElement): void;
  onClose(): void;
}

const SHOWN_LENGTH = 1500;

/**
 * Only the start is shown, so only that is indented. It is cut generously, since indenting can also
 * remove spaces.
 */
function laidOut(field: Field, value: Draft): Draft {
  return field.kind === "json" && typeof value === "string"
    ? indentJson(value.slice(0, 20 * SHOWN_LENGTH))
    : value;
}

interface LinksProps {
  title: string;
  icon: LucideIcon;
  database: string;
  /** Each foreign key as [this row's side, the other side]. */
  sides: [ForeignKey["from"], ForeignKey["from"]][];
  read(column: string): Draft | undefined;
}

function RelatedLinks({ title, icon: Icon, database, sides, read }: LinksProps): ReactNode {
  const links = sides.flatMap(([near, far]) => {
    const href = relatedRowsPath(database, near, far, read);
    return href ? [{ href, far }] : [];
  });
  if (links.length === 0) return null;
  return (
    <div className="border-b p-2">
      <h3 className="px-2 py-1 font-medium text-faint text-xs">{title}</h3>
      {links.map(({ href, far }) => (
        <Link
          key={href}
          href={href}
          className="flex h-7 items-center gap-2 rounded-md px-2 hover:bg-subtle"
        >
          <Icon className="text-accent" />
          <span className="truncate font-medium">{far.table}</span>{" "}
          <span className="truncate text-faint text-xs">{far.columns.join(", ")}</span>
        </Link>
      ))}
    </div>
  );
}

function Details({
  sheet,
  row: loadedRow,
  onEdit,
}: Pick<Props, "sheet" | "onEdit"> & { row: GridRow }): ReactNode {
  const { place, table, fields, staging } = sheet;
  const whole = useQuery({
    queryKey: ["table", placeKey(place), "row", loadedRow.cells],
    queryFn: ({ signal }) => withWholeValues(place, table, [loadedRow], signal),
    enabled: loadedRow.shortened !== undefined,
    gcTime: 0,
  });
  const row = whole.data?.[0] ?? loadedRow;
  const stored = (name: string): Draft | undefined =>
    row.cells[fields.findIndex((field) => field.name === name)];
  const staged = (name: string): Draft | undefined =>
    fields.filter((field) => field.name === name).map((field) => sheet.valueAt(row, field))[0];
  return (
    <div className="min-h-0 flex-1 overflow-y-auto">
      {whole.error && <ErrorNotice error={errorBodyOf(whole.error)} className="m-2" />}
      <RelatedLinks
        title="Refers to"
        icon={ArrowUpRight}
        database={place.database}
        sides={table.references.map(({ from, to }) => [from, to])}
        read={staged}
      />
      <RelatedLinks
        title="Referred to by"
        icon={ArrowDownLeft}
        database={place.database}
        sides={table.referencedBy.map(({ from, to }) => [to, from])}
        read={stored}
      />
      <dl className="flex flex-col gap-2 p-4 pt-2">
        {fields.map((field) => {
          const value = sheet.valueAt(row, field);
          const isWhole = !row.shortened?.includes(field.index);
          const edited = staging.staged.get(row.id)?.values.has(field.name);
          return (
            <div key={field.name} className="group">
              <dt className="flex h-6 items-center gap-1.5 text-xs">
                <span className="truncate font-medium">{field.label ?? field.name}</span>
                <span className="min-w-0 flex-1 truncate text-2xs text-faint">{field.type}</span>
                {typeof value === "string" && isWhole && (
                  <IconButton
                    label={`Copy ${field.name}`}
                    icon={Copy}
                    size="small"
                    className="opacity-0 focus-visible:opacity-100 group-hover:opacity-100"
                    onClick={() => copyText(field.kind === "bson" ? shownText(value) : value)}
                  />
                )}
              </dt>
              <dd>
                <button
                  type="button"
                  className={`wrap-anywhere block w-full whitespace-pre-wrap rounded-md border px-2.5 py-1.5 text-left font-mono text-xs hover:border-line-strong ${edited ? "bg-warn-soft" : "bg-canvas"}`}
                  onClick={(event) => onEdit(row, field, event.currentTarget)}
                >
                  <CellValue
                    value={isWhole ? laidOut(field, value) : value}
                    column={field}
                    upTo={SHOWN_LENGTH}
                  />
                </button>
              </dd>
            </div>
          );
        })}
      </dl>
    </div>
  );
}

function titleOf(row: GridRow | undefined, number: number): string {
  if (!row) return "Row details";
  return row.isNew ? "New row" : `Row ${number}`;
}

export function RowDetails({ sheet, onEdit, onClose }: Props): ReactNode {
  const index = sheet.selection?.anchor.row ?? -1;
  const row = sheet.rows[index];
  return (
    <aside aria-label="Row details" className="flex w-80 shrink-0 flex-col border-l">
      <div className="flex h-[42px] shrink-0 items-center justify-between border-line-strong border-b bg-canvas pr-2 pl-4">
        <h2 className="font-semibold">{titleOf(row, index + 1 - sheet.newRowCount)}</h2>
        <IconButton label="Close the details" icon={X} onClick={onClose} />
      </div>
      {row ? (
        <Details sheet={sheet} row={row} onEdit={onEdit} />
      ) : (
        <EmptyState icon={MousePointerClick} title="No row selected">
          Select a cell to see its whole row and the rows related to it.
        </EmptyState>
      )}
    </aside>
  );
}
