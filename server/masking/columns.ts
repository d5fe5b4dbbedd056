// An engine answers without the masked columns. These put them back, marked and empty.

import type { Database } from "../../contracts/engine";
import type { MaskedTable } from "../../contracts/masking";
import type { Column, Row, RowPage } from "../../contracts/tables";

interface Rows {
  columns: RowPage["columns"];
  rows: (Row | null)[];
  shortened?: RowPage["shortened"];
}

/** A document's masked fields come last. A table's have their own places. */
function inPlace<C extends { name: string }>(
  shown: C[],
  table: MaskedTable,
  { capabilities }: Database,
  standIn: (column: { name: string; type: string }) => C,
): C[] {
  const masked = table.columns.filter(({ name }) => table.masked.includes(name));
  if (capabilities.documents)
    return [...shown, ...masked.filter(({ name }) => !name.includes(".")).map(standIn)];
  const names = table.columns.map(({ name }) => name);
  return [...shown, ...masked.map(standIn)].sort(
    (a, b) => names.indexOf(a.name) - names.indexOf(b.name),
  );
}

export function withMaskedColumns(
  shown: Column[],
  table: MaskedTable,
  database: Database,
): Column[] {
  if (table.masked.length === 0) return shown;
  return inPlace<Column>(shown, table, database, ({ name, type }) => ({
    name,
    type,
    kind: database.capabilities.documents ? "bson" : "other",
    nullable: true,
    default: null,
    generated: true,
    comment: null,
    masked: true,
  }));
}

export function withMaskedCells<R extends Rows>(
  found: R,
  table: MaskedTable,
  database: Database,
): R {
  if (table.masked.length === 0) return found;
  const columns = inPlace(found.columns, table, database, ({ name, type }) => ({
    name,
    type,
    masked: true,
  }));
  const sources = columns.map((column) => found.columns.indexOf(column));
  return {
    ...found,
    columns,
    rows: found.rows.map((row) => row && sources.map((source) => row[source] ?? null)),
    ...(found.shortened && {
      shortened: found.shortened.map(([row, column]) => [row, sources.indexOf(column)]),
    }),
  };
}
