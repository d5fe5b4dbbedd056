import type { Cell } from "../../../../contracts/tables";
import { digestIn } from "../../../../lib/row-keys";
import { hasMarkedBytes } from "../../../../lib/stored-bytes";
import type { PostgresColumn } from "../catalog/column-types";
import { ENCODING, markedToHex, storedBytes } from "../catalog/encoding";
import { type Bind, quoteName } from "../sql";

/** IS NULL on a composite asks about its fields; this form asks about the value itself. */
export function isNull(column: PostgresColumn): string {
  return `${quoteName(column.name)} ${column.kind === "other" ? "IS NOT DISTINCT FROM" : "IS"} NULL`;
}

export function isNotNull(column: PostgresColumn): string {
  return `${quoteName(column.name)} ${column.kind === "other" ? "IS DISTINCT FROM" : "IS NOT"} NULL`;
}

/**
 * The very text that the grid shows. A cast is not that: it turns "t" into "true" and trims
 * char(n).
 */
export function asText(column: PostgresColumn): string {
  const name = quoteName(column.name);
  if (["text", "varchar"].includes(column.traits.baseName)) return name;
  if (column.kind === "json") return `${name}::text`;
  return `(CASE WHEN ${isNotNull(column)} THEN format('%s', ${name}) END)`;
}

/** What the column is sorted and compared by. */
export function comparable(column: PostgresColumn): string {
  if (!column.traits.ordered) return `${asText(column)} COLLATE "C"`;
  return quoteName(column.name) + (column.traits.cast ? `::${column.traits.cast}` : "");
}

/**
 * The parameter gets no cast: PostgreSQL infers its type, while a cast to varchar(n) would cut it
 * short. An extension's operator is named in full, or citext outside the search path would compare
 * as text.
 */
export function compare(column: PostgresColumn, operator: string, placeholder: string): string {
  const { operatorSchema } = column.traits;
  return `${comparable(column)} ${operatorSchema ? `OPERATOR(${operatorSchema}.${operator})` : operator} ${placeholder}`;
}

/**
 * A text with marked bytes is sent as bytes. textin and textout shed the collation "C" that
 * convert_from gives it.
 */
function textOperand(value: Cell, bind: Bind): string {
  if (value === null || !hasMarkedBytes(value)) return bind(value);
  return `textin(textout(convert_from(${bind(markedToHex(value))}, ${ENCODING})))`;
}

/** A value to compare with `comparable(column)`. */
export function operand(column: PostgresColumn, value: Cell, bind: Bind): string {
  const needsCast = value !== null && column.traits.ordered && hasMarkedBytes(value);
  return textOperand(value, bind) + (needsCast ? `::${column.traits.cast ?? column.type}` : "");
}

/** The SHA-256 of a value, in hexadecimal. */
export function digestExpression(column: PostgresColumn): string {
  return `encode(sha256(${column.kind === "binary" ? quoteName(column.name) : storedBytes(asText(column))}), 'hex')`;
}

/** Equality by the type's own rules, which an index can serve. */
export function equals(column: PostgresColumn, value: Cell, bind: Bind): string {
  return value === null ? isNull(column) : compare(column, "=", operand(column, value, bind));
}

/** Stricter than `equals`: "Ann" is not "ann" in citext, and "1 day" is not "24:00:00". */
export function stillHolds(column: PostgresColumn, value: Cell, bind: Bind): string {
  const digest = digestIn(value);
  if (digest) return `${digestExpression(column)} = ${bind(digest)}`;
  if (value === null || column.traits.exactEquality) return equals(column, value, bind);
  return `${asText(column)} COLLATE "C" = ${textOperand(value, bind)}`;
}
