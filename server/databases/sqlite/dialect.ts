import type { Bind, Comparison, Dialect, Output } from "../sql/dialect";
import type { SqliteColumn } from "./catalog/columns";
import type { SqliteTable } from "./catalog/table";
import type { Value } from "./connection/protocol";
import { CONDITION_SYNTAX, isPlainText, literalOf, QUOTING, quoteName } from "./sql";
import type { CellStyle } from "./values/cells";
import { storedValueOf, valueToStore } from "./values/input";

export interface StyledOutput extends Output {
  style?: CellStyle;
}

const nameOf = ({ name }: SqliteColumn): string => quoteName(name);

/** Parameters are bound as text, so any other value is written as a literal. */
function operand({ encoding }: SqliteColumn, value: Value, bind: Bind): string {
  return typeof value === "string" && isPlainText(value) ? bind(value) : literalOf(value, encoding);
}

function compare(column: SqliteColumn, operator: Comparison, cell: string, bind: Bind): string {
  return `${nameOf(column)} ${operator} ${operand(column, storedValueOf(column, cell), bind)}`;
}

function isExactly(column: SqliteColumn, cell: string, bind: Bind): string {
  const value = storedValueOf(column, cell);
  const equal = compare(column, "=", cell, bind);
  if (typeof value === "string") return `${equal} COLLATE BINARY`;
  // Only a column without affinity can hold both 5 and 5.0, which are equal.
  if (column.affinity !== "BLOB" || value instanceof Uint8Array) return equal;
  return `(${equal} AND typeof(${nameOf(column)}) = '${typeof value === "bigint" ? "integer" : "real"}')`;
}

/** SQLite's own LIKE is quick, but knows only ASCII's cases and stops at a NUL. */
function like(column: SqliteColumn, pattern: string, bind: Bind): string {
  const name = nameOf(column);
  const matches = `sluice_like(hex(CAST(${name} AS TEXT)), '${column.encoding}', ${bind(JSON.stringify(pattern))})`;
  if (/[^ -~]/.test(pattern)) return `(typeof(${name}) NOT IN ('null', 'blob') AND ${matches})`;
  const hasNul = `typeof(${name}) = 'text' AND instr(${name}, char(0))`;
  return `iif(${hasNul}, ${matches}, ${name} LIKE ${bind(pattern)} ESCAPE '\\')`;
}

/** Text is cut as bytes, since substr() would stop at a NUL. */
function outputStart(_: SqliteTable, column: SqliteColumn, characters: number): StyledOutput {
  const name = nameOf(column);
  const start = `substr(CAST(${name} AS BLOB), 1, ${4 * characters})`;
  const cut = `iif(typeof(${name}) = 'text', CAST(${start} AS TEXT), ${start})`;
  const isLong = `octet_length(${name}) > ${Math.max(4 * characters, 40)}`;
  return { sql: `iif(${isLong}, ${cut}, ${name})`, style: column.style };
}

function digestOf(column: SqliteColumn): string {
  return `sluice_digest(typeof(${nameOf(column)}), CAST(${nameOf(column)} AS BLOB))`;
}

/** In hex, and between quotes, a value is more than twice as long as it is stored. */
function digestsOfLongValues(columns: SqliteColumn[], length: number): string {
  const mayBeLong = (column: SqliteColumn): string =>
    `octet_length(${nameOf(column)}) > ${Math.floor(length / 2) - 4}`;
  const digests = columns.map((column) => `iif(${mayBeLong(column)}, ${digestOf(column)}, '-')`);
  return `concat_ws(',', ${digests.join(", ")})`;
}

export const sqliteDialect: Dialect<SqliteTable> = {
  name: "SQLite",
  conditionSyntax: CONDITION_SYNTAX,
  ...QUOTING,
  nullsSort: "first",
  isNull: (column) => `${nameOf(column)} IS NULL`,
  isNotNull: (column) => `${nameOf(column)} IS NOT NULL`,
  sortKey: nameOf,
  compare,
  isExactly,
  like,
  output: (column): StyledOutput => ({ sql: nameOf(column), style: column.style }),
  outputStart,
  digests: { of: digestOf, ofLongValues: digestsOfLongValues, mayBeStored: true },
  input: (column, cell, bind) =>
    cell === null ? "NULL" : operand(column, valueToStore(column, cell), bind),
  defaultInput: (column) => column.defaultSql,
  defaultRow: "DEFAULT VALUES",
  // Only where needed, since it also overrides the OR IGNORE and OR REPLACE inside triggers.
  writeModifier: ({ definition }) => (definition.resolvesConflicts ? "OR ABORT" : undefined),
};
