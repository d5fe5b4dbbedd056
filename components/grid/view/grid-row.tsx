import clsx from "clsx";
import { Minus, Pencil, Plus } from "lucide-react";
import { memo, type ReactNode } from "react";
import type { Table } from "@/contracts/tables";
import { referenceOf, relatedRowsPath } from "../data/relations";
import type { Draft, Field, GridRow } from "../model";
import { draftOf, type StagedRow } from "../staging/staging";
import type { Failure } from "../staging/store";
import { GUTTER_WIDTH, ROW_HEIGHT } from "./geometry";
import { GridCell } from "./grid-cell";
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
        const reference = referenceOf(table, column.name);
        return (
          <GridCell
            key={column.name}
            row={index}
            position={position}
            column={column}
            value={draftOf(staged, row, column)}
            selected={position >= selectedFrom && position <= selectedTo}
            active={position === activeColumn}
            change={
              staged?.op === "update" && !staged.values.has(column.name) ? undefined : staged?.op
            }
            failure={failedColumns.includes(column.name) ? failure?.error.message : undefined}
            href={reference && relatedRowsPath(database, reference.from, reference.to, read)}
            linkedTable={reference?.to.table}
          />
        );
      })}
    </div>
  );
}

export const GridRowView = memo(Row);
