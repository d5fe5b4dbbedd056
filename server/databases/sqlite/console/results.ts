import type { ResultOrigin, StatementResult } from "../../../../contracts/console";
import type { ValueKind } from "../../../../contracts/tables";
import { onlyTableOf } from "../../sql/syntax/one-table";
import type { ResultColumn, Value } from "../connection/protocol";
import { foldName, SCHEMA } from "../sql";
import { tokenize } from "../syntax/tokens";
import { type CellStyle, toCell } from "../values/cells";

const READINGS = new Map<string, [ValueKind, CellStyle]>([
  ["INTEGER", ["integer", "number"]],
  ["REAL", ["decimal", "number"]],
  ["INTEGER, REAL", ["decimal", "number"]],
  ["TEXT", ["text", "strict"]],
  ["BLOB", ["binary", "bytes"]],
]);

function storageClassOf(value: Value | undefined): string[] {
  if (value === null || value === undefined) return [];
  if (typeof value === "bigint") return ["INTEGER"];
  if (typeof value === "number") return ["REAL"];
  return [typeof value === "string" ? "TEXT" : "BLOB"];
}

/** A result's column has no type but that of its values. Only a mixed one needs literals. */
export function spellResult(
  columns: ResultColumn[],
  rows: Value[][],
): Pick<StatementResult, "columns" | "rows"> {
  const described = columns.map(({ name, type }, index) => {
    const classes = [...new Set(rows.flatMap((row) => storageClassOf(row[index])))]
      .sort()
      .join(", ");
    const [kind, style] = READINGS.get(classes) ?? ["other", "any"];
    return { name, type: type || classes, kind, style };
  });
  return {
    columns: described.map(({ name, type, kind }) => ({ name, type, kind })),
    rows: rows.map((row) => described.map(({ style }, index) => toCell(style, row[index] ?? null))),
  };
}

/** SQLite's metadata looks through views and subqueries, so the statement must name the table itself. */
export function originOf(
  sql: string,
  columns: ResultColumn[],
  rows: Value[][],
): ResultOrigin | undefined {
  const table = columns.find(({ database }) => database === SCHEMA)?.table;
  if (!table) return undefined;
  const pieces = tokenize(sql).map(({ kind, text }) => ({
    text,
    isQuoted: kind === "name" || kind === "string",
  }));
  if (foldName(onlyTableOf(pieces, true) ?? "") !== foldName(table)) return undefined;
  // Outside a TEXT column, the grid tells the text '5' from the number by its quotes.
  const isInexact = ({ type }: ResultColumn, index: number): boolean => {
    const style = /CHAR|CLOB|TEXT/i.test(type ?? "") ? "text" : "any";
    return rows.some(
      ({ [index]: value }) => typeof value === "string" && toCell(style, value) !== value,
    );
  };
  return {
    schema: SCHEMA,
    table,
    columns: columns.map(({ column }) => column),
    inexact: columns.filter(isInexact).flatMap(({ column }) => column ?? []),
  };
}
