import pg from "pg";
import type { ConditionSyntax } from "../../../contracts/spellings";
import type { Cell, TableName } from "../../../contracts/tables";
import { OWN_QUERY } from "../sql/statement";

export function quoteName(name: string): string {
  return pg.escapeIdentifier(name);
}

export function quoteTable({ schema, table }: TableName): string {
  return `${quoteName(schema)}.${quoteName(table)}`;
}

export function quoteValue(value: Cell): string {
  return value === null ? "NULL" : pg.escapeLiteral(value).trimStart();
}

export { OWN_QUERY };

/**
 * Marks a query that was written elsewhere. After its first word, since PostgreSQL 18 drops a
 * leading comment.
 */
export function asOwnQuery(sql: string): string {
  return sql.replace(/^\s*(?:SELECT|WITH)\b/i, `$& ${OWN_QUERY}`);
}

export const CONDITION_SYNTAX: ConditionSyntax = { quotes: `'"`, refusedSigns: "$" };
