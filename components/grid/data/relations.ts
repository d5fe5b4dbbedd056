import type { Filter, ForeignKey, Table } from "@/contracts/tables";
import { filteredTablePath } from "@/lib/table-view";
import type { Draft } from "../model";

type Side = ForeignKey["from"];

/**
 * The rows on the far side of a foreign key, or undefined when this row's side holds a NULL and so
 * links to nothing.
 */
export function relatedRowsPath(
  database: string,
  near: Side,
  far: Side,
  read: (column: string) => Draft | undefined,
): string | undefined {
  const values = near.columns.map(read);
  if (!values.every((value) => typeof value === "string")) return undefined;
  const filters = far.columns.map(
    (column, index): Filter => ({ column, op: "eq", value: values[index] }),
  );
  return filteredTablePath(database, far, filters);
}

/** The narrowest foreign key that a column takes part in. */
export function referenceOf(table: Table, column: string): ForeignKey | undefined {
  return table.references
    .filter((key) => key.from.columns.includes(column))
    .sort((a, b) => a.from.columns.length - b.from.columns.length)[0];
}
