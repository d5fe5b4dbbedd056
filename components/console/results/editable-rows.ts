// A result's text can be rounded, or spelt by the tab's settings. So only its keys are used, and
// the values to edit are read from the table again.

import type { ResultOrigin, StatementResult } from "@/contracts/console";
import type { Cell, Column, RowLookup, Table } from "@/contracts/tables";
import { tableApi } from "@/lib/paths";
import { ApiError, fetchJson } from "../../client/api";
import { fieldColumn, holdsDocuments } from "../../grid/documents/cells";
import type { Field, GridRow, TablePlace } from "../../grid/model";

export interface EditableRows {
  place: TablePlace;
  table: Table;
  columns: Column[];
  /** The result's columns, in its order. Computed ones have their cells after the table's. */
  shown: Field[];
  rows: GridRow[];
  /** How many of the result's rows the table does not have. */
  missing: number;
}

function readOnly(
  why: string,
  fix = "Change the rows with a statement, or in the table's grid.",
): ApiError {
  return new ApiError({ code: "not_editable", message: "This result is read-only.", why, fix });
}

/** Where the result has the key's columns. */
function keyPlaces({ table, key, lockedReason }: Table, origin: ResultOrigin): number[] {
  if (lockedReason) throw readOnly(lockedReason);
  if (key.length === 0)
    throw readOnly(`${table} has no key, so a row cannot be identified for certain.`);
  const lacking = key.filter((name) => !origin.columns.includes(name)).join(", ");
  if (lacking) throw readOnly(`It lacks the key of ${table}.`, `Add ${lacking} to the query.`);
  const inexact = key.find((name) => origin.inexact?.includes(name));
  if (inexact)
    throw readOnly(`The console's text for the key ${inexact} may not be its exact value.`);
  return key.map((name) => origin.columns.indexOf(name));
}

function columnsOf(table: Table, found: RowLookup): Column[] {
  if (holdsDocuments(table) && found.columns.length === 0) return table.columns;
  if (holdsDocuments(table))
    return found.columns.map(
      ({ name, type }) => table.columns.find((one) => one.name === name) ?? fieldColumn(name, type),
    );
  const namesOf = ({ columns }: Table | RowLookup): string =>
    JSON.stringify(columns.map(({ name }) => name));
  if (namesOf(table) === namesOf(found)) return table.columns;
  throw readOnly("The table's columns have just changed.", "Run the query again.");
}

function shownFields(result: StatementResult, origin: ResultOrigin, columns: Column[]): Field[] {
  return result.columns.flatMap((column, place): Field[] => {
    const source = origin.columns[place] ?? null;
    const index = columns.findIndex(({ name }) => name === source);
    const stored = columns[index];
    if (stored)
      return origin.columns.indexOf(source) === place
        ? [{ ...stored, index, label: column.name }]
        : [];
    const computed = { nullable: true, default: null, generated: true, comment: null };
    const name = `${column.name} (column ${place + 1})`;
    return [{ ...column, ...computed, name, label: column.name, index: columns.length + place }];
  });
}

/** Rejects with the reason if the result cannot be edited. */
export async function readEditableRows(
  database: string,
  result: StatementResult,
  signal: AbortSignal,
): Promise<EditableRows> {
  const { origin } = result;
  if (!origin)
    throw readOnly(
      "Its rows do not come straight from one table, so their keys are not known for certain.",
      "Select from one table, with its key, and without a join, a union or a grouping.",
    );
  const place = { database, schema: origin.schema, table: origin.table };
  const table = await fetchJson<Table>(tableApi(database, place), signal);
  const places = keyPlaces(table, origin);
  const keyOf = (row: Cell[]): Cell[] => places.map((index) => row[index] ?? null);
  const ids = result.rows.map((row) => JSON.stringify(keyOf(row)));
  if (new Set(ids).size < ids.length) throw readOnly("It has the same row more than once.");
  const keys = result.rows.map((row) => keyOf(row).map((cell, index) => [table.key[index], cell]));
  const found = await fetchJson<RowLookup>(tableApi(database, place, "rows/lookup"), signal, {
    keys,
  });
  const columns = columnsOf(table, found);
  const storedPlaces = table.key.map((key) => columns.findIndex(({ name }) => name === key));
  const rows = found.rows.flatMap((cells, index): GridRow[] => {
    const id = cells && JSON.stringify(storedPlaces.map((at) => cells[at]));
    if (!cells || !id || id !== ids[index]) return [];
    const order = holdsDocuments(table)
      ? [...cells.keys()].filter((at) => cells[at] !== null)
      : undefined;
    return [{ id, cells: [...cells, ...(result.rows[index] ?? [])], order }];
  });
  const shown = shownFields(result, origin, columns);
  return { place, table, columns, shown, rows, missing: ids.length - rows.length };
}
