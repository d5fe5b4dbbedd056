// Rows as text for the clipboard. No value passes through a number or a date.

import type { SqlSpellings } from "../contracts/spellings";
import type { Cell, Column, Row } from "../contracts/tables";
import { distinctNames, jsonRowEncoder } from "./json-rows";
import { nameInSql } from "./spellings";
import { hexPrefixOf } from "./values/bytes";

type Heading = Pick<Column, "name" | "kind" | "valueType">;

const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?$/i;
/** In a column of mixed values, the grid shows bytes as X'00', and text that looks like either in quotes. */
const BYTES = /^X'([\dA-F]{2})*'$/i;

export const jsonList = (objects: string[]): string => `[\n  ${objects.join(",\n  ")}\n]\n`;

export const asJson = (columns: Heading[], rows: Row[]): string =>
  jsonList(rows.map(jsonRowEncoder(columns)));

/** Rendered, it is the same text: it makes no markup, and loses no space or line. */
function markdownText(text: string): string {
  return text
    .replace(/[\\`*[\]|<>&~$]|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])/gu, "\\$&")
    .replace(/\n|[\t\r]|^\s|\s$|(?<= ) /g, (blank) =>
      blank === "\n" ? "<br>" : `&#${blank.charCodeAt(0)};`,
    );
}

export function asMarkdown(columns: Heading[], rows: Row[]): string {
  const isNumeric = ({ kind }: Heading): boolean => kind === "integer" || kind === "decimal";
  const lines = [
    columns.map(({ name }) => markdownText(name)),
    columns.map((column) => (isNumeric(column) ? "---:" : "---")),
    ...rows.map((row) => row.map((cell) => (cell === null ? "*NULL*" : markdownText(cell)))),
  ];
  return lines.map((cells) => `| ${cells.join(" | ")} |\n`).join("");
}

function stringLiteral(text: string, { grammar }: SqlSpellings): string {
  const doubled = text.replaceAll("'", "''");
  if (grammar === "postgresql") return `'${doubled}'`;
  if (grammar === "sqlite") return `'${doubled.replaceAll("\0", "' || char(0) || '")}'`;
  return `'${doubled.replaceAll("\\", "\\\\").replaceAll("\0", "\\0").replaceAll("\r", "\\r")}'`;
}

function mixedLiteral(cell: string, sql: SqlSpellings): string {
  const isBare = (text: string): boolean => NUMBER.test(text) || BYTES.test(text);
  if (isBare(cell)) return cell;
  let core = cell;
  while (/^'.*'$/s.test(core)) core = core.slice(1, -1);
  return stringLiteral(isBare(core) ? cell.slice(1, -1) : cell, sql);
}

function literalOf(cell: Cell, { kind, valueType }: Heading, sql: SqlSpellings): string {
  if (cell === null) return "NULL";
  if ((kind === "integer" || kind === "decimal") && NUMBER.test(cell) && cell !== "-0") return cell;
  if (kind === "binary" && sql.grammar !== "postgresql")
    return `X'${cell.slice(hexPrefixOf(valueType).length)}'`;
  if (kind === "other" && sql.grammar === "sqlite") return mixedLiteral(cell, sql);
  return stringLiteral(cell, sql);
}

/** For a query's rows, which have no table. As in an export, they go into one named `result`. */
export function asInserts(columns: Heading[], rows: Row[], sql: SqlSpellings): string {
  const names = distinctNames(columns).map((name) => nameInSql(name, sql));
  const valuesOf = (row: Row): string =>
    columns.map((column, index) => literalOf(row[index] ?? null, column, sql)).join(", ");
  return rows
    .map((row) => `INSERT INTO result (${names.join(", ")})\nVALUES (${valuesOf(row)});\n`)
    .join("");
}
