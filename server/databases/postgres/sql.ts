import pg from "pg";
import type { Cell, TableName } from "../../../contracts/tables";

export function quoteName(name: string): string {
  return pg.escapeIdentifier(name);
}

export function quoteTable({ schema, table }: TableName): string {
  return `${quoteName(schema)}.${quoteName(table)}`;
}

export function quoteValue(value: Cell): string {
  return value === null ? "NULL" : pg.escapeLiteral(value).trimStart();
}

/** Puts a value into a statement: as a parameter to run it, or as a literal to show it. */
export type Bind = (value: Cell) => string;

export interface Statement {
  sql: string;
  parameters: Cell[];
}

export function buildStatement(write: (bind: Bind) => string): Statement {
  const parameters: Cell[] = [];
  const sql = write((value) => `$${parameters.push(value)}`);
  return { sql, parameters };
}

export function whereClause(conditions: string[]): string {
  return conditions.length ? ` WHERE ${conditions.join(" AND ")}` : "";
}

/**
 * Marks the studio's own reads in pg_stat_statements, so that they are not taken for an
 * application's.
 */
export const OWN_QUERY = "/* sluice_studio */";

/**
 * Marks a query that was written elsewhere. After its first word, since PostgreSQL 18 drops a
 * leading comment.
 */
export function asOwnQuery(sql: string): string {
  return sql.replace(/^\s*(?:SELECT|WITH)\b/i, `$& ${OWN_QUERY}`);
}
