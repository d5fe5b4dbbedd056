// Tells the studio's own statements from an application's, which may use the same role.

import { OWN_QUERY } from "./sql";

const MARKED_SELECT = `SELECT ${OWN_QUERY}`;

/**
 * pg_stat_statements counts statements of one shape together, under the text that it saw first. A
 * WITH query that nothing reads gives ours a shape of their own, and is never planned.
 */
export function withOwnShape(sql: string): string {
  return sql.startsWith(MARKED_SELECT) ? `WITH sluice_own_query AS (SELECT) ${sql}` : sql;
}

/** After the first word, since PostgreSQL 18 drops a leading comment. */
export function withOwnMark(sql: string): string {
  if (sql.includes(OWN_QUERY)) return sql;
  return sql.replace(
    /^[\s(]*(?:SELECT|WITH|EXPLAIN|SHOW|DECLARE|FETCH|LOCK)\b/i,
    `$& ${OWN_QUERY}`,
  );
}

const SETTINGS =
  "statement_timeout|idle_in_transaction_session_timeout|lock_timeout|DateStyle|IntervalStyle|extra_float_digits|bytea_output|array_nulls|jit|standard_conforming_strings|search_path|row_security";

/** What opens and ends the studio's transactions. These read no table, and take no mark. */
const HOUSEKEEPING = new RegExp(
  `^(${[
    "BEGIN ISOLATION LEVEL .*|ROLLBACK|SELECT",
    `SET LOCAL (${SETTINGS}) = .*`,
    "(SAVEPOINT|RELEASE|ROLLBACK TO)( SAVEPOINT)? (attempt|sluice_\\w+|\\$1)",
    "CLOSE ALL|SET SESSION AUTHORIZATION DEFAULT|RESET (ROLE|ALL)|DEALLOCATE ALL|UNLISTEN \\*|DISCARD (TEMP|SEQUENCES)",
    "SELECT pg_catalog\\.pg_advisory_unlock_all\\(\\)",
  ].join("|")})$`,
  "s",
);

export const isOwnText = (text: string): boolean =>
  text.includes(OWN_QUERY) || HOUSEKEEPING.test(text);
