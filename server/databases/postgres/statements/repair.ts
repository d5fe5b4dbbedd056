// pg_stat_statements puts a parameter in place of every constant, also where SQL allows none.

import { tokenAt } from "../console/sql-tokens";

const TYPED_LITERAL =
  /\b(interval|date|time(?:stamp)?(?:tz|\s+with(?:out)?\s+time\s+zone)?|jsonb?|uuid|numeric|text|inet)\s+(\$\d+)(?:\s+(?:year|month|day|hour|minute|second)\b)?/gi;
const EXTRACT = /\b(extract\s*\(\s*)\$\d+(\s+from)\b/gi;
/** With a parameter each, the select list and the GROUP BY would no longer match. */
const DATE_UNIT = /\b(date_(?:trunc|part)\s*\(\s*)\$\d+/gi;

/** The same shape of query, in a form that can be prepared. It is only ever planned. */
export function repaired(text: string): string {
  return text
    .replace(TYPED_LITERAL, "($2::$1)")
    .replace(EXTRACT, "$1'day'$2")
    .replace(DATE_UNIT, "$1'day'");
}

export interface Parameter {
  number: number;
  at: number;
}

export function parametersIn(sql: string): Parameter[] {
  const found: Parameter[] = [];
  for (let at = 0; at < sql.length; at = tokenAt(sql, at).end) {
    const digits = sql[at] === "$" && /^\d+/.exec(sql.slice(at + 1, at + 7))?.[0];
    if (digits) found.push({ number: Number(digits), at });
  }
  return found;
}
