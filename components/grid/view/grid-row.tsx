import clsx from "clsx";
import { ArrowUpRight, Minus, Pencil, Plus } from "lucide-react";
import { memo, type ReactNode } from "react";
import type { Table } from "@/server/types";
import { Link } from "../../ui/link";
import { referenceOf, relatedRowsPath } from "../data/relations";
import { type Draft, type Field, type GridRow, isNumeric } from "../model";
import { draftOf, type StagedRow } from "../staging/staging";
import type { Failure } from "../staging/store";
import { CellValue } from "./cell-value";
import { cellId, columnStyle, GUTTER_WIDTH, ROW_HEIGHT } from "./geometry";
import type { ShownColumn } from "./use-column-layout";

interface Props {
  database: string;
  table: Table;
  fields: Field[];
  row: GridRow;
  index: number;
  /** What the gutter shows: the row's place among the loaded rows. */
  number: number;
  /** The columns in view, each with its index among the shown ones. */
  columns: [ShownColumn, number][];
  staged: StagedRow | undefined;
  failure: Failure | undefined;
  /** The selected columns of this row, and the active one; -1 for none. */
  selectedFrom: number;
  selectedTo: number;
  activeColumn: number;
}

const MARKS = {
  insert: { icon: Plus, label: "New row", style: "bg-ok-soft text-ok" },
  update: { icon: Pencil, label: "Edited row", style: "bg-warn-soft text-warn" },
  delete: { icon: Minus, label: "Row to delete", style: "bg-danger-soft text-danger" },
};

function Row({
  database,
  table,
  fields,
  row,
  index,
  number,
  columns,
  staged,
  failure,
  selectedFrom,
  selectedTo,
  activeColumn,
}: Props): ReactNode {
  const mark = staged && MARKS[staged.op];
  const failedColumns = failure?.error.details?.columns ?? [];
  function read(name: string): Draft | undefined {
    const field = fields.find((candidate) => candidate.name === name);
    return field && draftOf(staged, row, field);
  }

  return (
    <div
      role="row"
      aria-rowindex={index + 2}
      data-row={index}
      className="group absolute flex w-full"
      style={{ top: index * ROW_HEIGHT, height: ROW_HEIGHT }}
    >
      <div
        role="rowheader"
        aria-colindex={1}
        data-column="all"
        title={failure?.error.message ?? mark?.label}
        className={clsx(
          "sticky left-0 z-1 flex shrink-0 items-center justify-end gap-1 border-r border-b px-2 text-2xs",
          failure
            ? "bg-danger-solid text-white"
            : (mark?.style ?? (selectedFrom >= 0 ? "bg-subtle text-ink" : "bg-surface text-faint")),
        )}
        style={{ width: GUTTER_WIDTH }}
      >
        {mark && <mark.icon aria-label={mark.label} role="img" className="mr-auto size-3" />}
        {row.isNew ? "new" : number}
      </div>
      {columns.map(([column, position]) => {
        const selected = position >= selectedFrom && position <= selectedTo;
        const edited = staged?.op === "update" && staged.values.has(column.name);
        const failed = failedColumns.includes(column.name);
        const reference = referenceOf(table, column.name);
        const href = reference && relatedRowsPath(database, reference.from, reference.to, read);
        const tint =
          failed || staged?.op === "delete"
            ? "bg-danger-soft"
            : edited
              ? "bg-warn-soft"
              : selected
                ? "bg-accent-soft"
                : row.isNew
                  ? "bg-ok-soft"
                  : "bg-surface group-hover:bg-canvas";
        return (
          <div
            key={column.name}
            id={cellId({ row: index, column: position })}
            role="gridcell"
            aria-colindex={position + 2}
            aria-selected={selected}
            aria-invalid={failed || undefined}
            aria-readonly={column.generated || undefined}
            data-column={position}
            data-edited={edited || undefined}
            title={failed ? failure?.error.message : undefined}
            className={clsx(
              "flex h-full shrink-0 items-center gap-1 border-r border-b px-2.5 -outline-offset-2",
              tint,
              column.pinned && "border-r-line-strong",
              edited && "font-medium shadow-[inset_2px_0_var(--warn)]",
              staged?.op === "delete" && "text-muted line-through",
              column.generated && "text-muted",
              failed ? "outline-2 outline-danger" : position === activeColumn && "outline-2 outline-accent-solid",
            )}
            style={columnStyle(column)}
          >
            <span
              className={clsx(
                "flex-1 overflow-hidden text-ellipsis whitespace-pre leading-6",
                isNumeric(column) && "text-right",
              )}
            >
              <CellValue value={draftOf(staged, row, column)} column={column} />
            </span>
            {href && (
              <Link
                href={href}
                tabIndex={-1}
                aria-label={`Open in ${reference.to.table}`}
                title={`Open in ${reference.to.table}`}
                className="-mr-2 grid size-6 shrink-0 place-items-center rounded text-faint hover:bg-subtle hover:text-accent"
              >
                <ArrowUpRight />
              </Link>
            )}
          </div>
        );
      })}
    </div>
  );
}

export const GridRowView = memo(Row);
