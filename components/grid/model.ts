import type { Cell, Column, Table, TableName } from "@/contracts/tables";
import { ROW_TABLE } from "@/lib/row-keys";

export interface TablePlace extends TableName {
  database: string;
}

export function placeKey({ database, schema, table }: TablePlace): string {
  return JSON.stringify([database, schema, table]);
}

/** Stands for SQL's DEFAULT, which is neither a text nor NULL. */
export const DEFAULT = Symbol("default");

/** What a cell holds once staged edits are counted in. */
export type Draft = Cell | typeof DEFAULT;

export interface GridRow {
  /** The same for the same row under any sort or filter. */
  id: string;
  /** As loaded, in the order of the table's columns. Empty for a row that is staged for insert. */
  cells: Cell[];
  /** The indexes of the cells that hold only the start of their value. */
  shortened?: number[];
  /**
   * Where there is no key: by cell index, what stands for each shortened value in the row's key.
   */
  fingerprints?: Map<number, string>;
  /** For a row of an inheritance parent: the id of the table that stores it. */
  rowTable?: string | undefined;
  /** For a document: the indexes of the fields that it has, in their stored order. */
  order?: number[];
  isNew?: boolean;
}

/** A column with its index among a row's cells. */
export interface Field extends Column {
  index: number;
  /** What is shown, where `name` had to be made unique: a query's columns can share a name. */
  label?: string;
}

export function fieldsOf(table: Table): Field[] {
  return table.columns.map((column, index) => ({ ...column, index }));
}

/** The columns that tell rows apart: the key, or all of them where there is none. */
export function identityOf(table: Table): Field[] {
  const fields = fieldsOf(table);
  return table.key.length
    ? table.key.flatMap((name) => fields.filter((field) => field.name === name))
    : fields.filter(({ masked }) => !masked);
}

export function pairsOf(row: GridRow, fields: Field[]): [string, Cell][] {
  return fields.map(({ name, index }) => [name, row.cells[index] ?? null]);
}

/** What names the row to the server. */
export function keyOf(row: GridRow, identity: Field[]): [string, Cell][] {
  const key = identity.map(({ name, index }): [string, Cell] => [
    name,
    row.fingerprints?.get(index) ?? row.cells[index] ?? null,
  ]);
  return row.rowTable ? [...key, [ROW_TABLE, row.rowTable]] : key;
}

export function isNumeric({ kind }: Column): boolean {
  return kind === "integer" || kind === "decimal";
}
