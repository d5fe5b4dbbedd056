import type { Cell } from "../../table-types";
import type { PostgresColumn } from "../catalog/column-types";
import { type Bind, quoteName } from "../sql";

/** IS NULL on a composite asks about its fields; this form asks about the value itself. */
export function isNull(column: PostgresColumn): string {
  return `${quoteName(column.name)} ${column.kind === "other" ? "IS NOT DISTINCT FROM" : "IS"} NULL`;
}

export function isNotNull(column: PostgresColumn): string {
  return `${quoteName(column.name)} ${column.kind === "other" ? "IS DISTINCT FROM" : "IS NOT"} NULL`;
}

/** The very text that the grid shows. A cast is not that: it turns "t" into "true" and trims char(n). */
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
 * The parameter gets no cast: PostgreSQL infers its type, while a cast to varchar(n) would cut it short.
 * An extension's operator is named in full, or citext outside the search path would compare as text.
 */
export function compare(column: PostgresColumn, operator: string, placeholder: string): string {
  const { operatorSchema } = column.traits;
  return `${comparable(column)} ${operatorSchema ? `OPERATOR(${operatorSchema}.${operator})` : operator} ${placeholder}`;
}

/** Equality by the type's own rules, which an index can serve. */
export function equals(column: PostgresColumn, value: Cell, bind: Bind): string {
  return value === null ? isNull(column) : compare(column, "=", bind(value));
}

/** Stricter than `equals`: "Ann" is not "ann" in citext, and "1 day" is not "24:00:00". */
export function stillHolds(column: PostgresColumn, value: Cell, bind: Bind): string {
  if (value === null || column.traits.exactEquality) return equals(column, value, bind);
  return `${asText(column)} COLLATE "C" = ${bind(value)}`;
}
