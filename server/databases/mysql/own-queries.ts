// Tells the studio's own statements from an application's, which may use the same account.

import { OWN_QUERY } from "../sql/statement";

const MARKED_SELECT = `SELECT ${OWN_QUERY} `;

/**
 * A digest has no comments, and statements with one digest are counted together. ALL is the default,
 * and so changes nothing but the digest.
 */
export function withOwnDigest(sql: string): string {
  if (!sql.startsWith(MARKED_SELECT)) return sql;
  const rest = sql.slice(MARKED_SELECT.length);
  return /^\s*DISTINCT\b/i.test(rest) ? sql : `${MARKED_SELECT}ALL ${rest}`;
}

/** What the studio sends around its reads, and its look-ups in the catalog. */
const HOUSEKEEPING = new RegExp(
  [
    "^(SELECT ALL|SHOW|EXPLAIN|SET NAMES|(ROLLBACK|COMMIT) AND NO CHAIN)\\b",
    "^START TRANSACTION\\s*$",
    "^SET `?(max_execution_time|max_statement_time|information_schema_stats_expiry|sql_select_limit|net_write_timeout|time_zone)\\b",
    "^SELECT (@@|`?(VERSION|CURRENT_USER|SCHEMA|DATABASE)`? \\(|NOW \\( \\) = )",
    "`(information|performance)_schema`",
  ].join("|"),
  "i",
);

export const isOwnDigest = (text: string): boolean => HOUSEKEEPING.test(text);
