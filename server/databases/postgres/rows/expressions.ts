import { hasMarkedBytes } from "../../../../lib/stored-bytes";
import type { Bind, Comparison } from "../../sql/dialect";
import type { PostgresColumn } from "../catalog/column-types";
import { ENCODING, markedToHex } from "../catalog/encoding";
import { quoteName } from "../sql";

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
 * A text with marked bytes is sent as bytes. textin and textout shed the collation "C" that
 * convert_from gives it.
 */
function textOperand(value: string, bind: Bind): string {
  if (!hasMarkedBytes(value)) return bind(value);
  return `textin(textout(convert_from(${bind(markedToHex(value))}, ${ENCODING})))`;
}

/** A value to compare with `comparable(column)`. */
export function operand(column: PostgresColumn, value: string, bind: Bind): string {
  const needsCast = column.traits.ordered && hasMarkedBytes(value);
  return textOperand(value, bind) + (needsCast ? `::${column.traits.cast ?? column.type}` : "");
}

/**
 * The parameter gets no cast: PostgreSQL infers its type, while a cast to varchar(n) would cut it
 * short. An extension's operator is named in full, or citext outside the search path would compare
 * as text.
 */
export function compare(
  column: PostgresColumn,
  operator: Comparison,
  value: string,
  bind: Bind,
): string {
  const { operatorSchema } = column.traits;
  const named = operatorSchema ? `OPERATOR(${operatorSchema}.${operator})` : operator;
  return `${comparable(column)} ${named} ${operand(column, value, bind)}`;
}

/** Stricter than "=": "Ann" is not "ann" in citext, and "1 day" is not "24:00:00". */
export function isExactly(column: PostgresColumn, value: string, bind: Bind): string {
  if (column.traits.exactEquality) return compare(column, "=", value, bind);
  return `${asText(column)} COLLATE "C" = ${textOperand(value, bind)}`;
}

/** The database's default collation, since a non-deterministic one refuses ILIKE. */
export function like(column: PostgresColumn, pattern: string, bind: Bind): string {
  return `${asText(column)} COLLATE "default" ILIKE ${bind(pattern)}`;
}

export function has(column: PostgresColumn, value: string, bind: Bind): string | undefined {
  const name = quoteName(column.name);
  if (column.kind === "json") return `${name}::jsonb @> ${bind(value)}`;
  if (column.kind !== "array") return undefined;
  const element = value.replace(/["\\]/g, "\\$&");
  return `${name} @> ${bind(`{"${element}"}`)}`;
}
