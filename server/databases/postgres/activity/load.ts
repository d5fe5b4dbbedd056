import type { LoadSample, Unavailable } from "../../../../contracts/activity";
import { sqlShape } from "../../../../instrument/sql-shape";
import { OWN_QUERY, quoteValue } from "../sql";

export interface ActiveRow {
  oid: number;
  wait: string;
  query: string | null;
  statementId: string | null;
  count: number;
}

/**
 * A column of the survey, so that load costs no query of its own. PostgreSQL 13 has no `query_id`,
 * and the name then falls through to the outer NULL. The server hands out other databases' text in
 * their own encoding, which would fail the whole survey.
 */
export const activeSessionsOf = (others: number[]): string => `(SELECT (SELECT json_agg(l) FROM (
  SELECT oid, wait, min(query) AS query, id::text AS "statementId", count(*) FROM (
    SELECT datid::int8 AS oid, coalesce(wait_event_type || ': ' || wait_event, 'CPU') AS wait, nullif(query_id, 0) AS id,
      CASE WHEN d.encoding = pg_char_to_encoding(getdatabaseencoding()) AND d.encoding <> 0 THEN query COLLATE "C" END AS query
    FROM pg_stat_get_activity(NULL) JOIN pg_database d ON d.oid = datid
    WHERE state = 'active' AND backend_type = 'client backend' AND pid <> pg_backend_pid()
      AND (datname = current_database() OR datid = ANY ('{${others.join()}}'::oid[]))) a
  WHERE strpos(coalesce(query, ''), ${quoteValue(OWN_QUERY)}) = 0
  GROUP BY oid, wait, id, CASE WHEN id IS NULL THEN query END) l) FROM (SELECT NULL::int8 AS query_id) older)`;

const MAX_KEPT_SHAPES = 500;
const shapes = new Map<string, string>();

/** The same statements are running from one second to the next. */
function shapeOf(query: string): string {
  if (shapes.size >= MAX_KEPT_SHAPES) shapes.clear();
  const shape = shapes.get(query) ?? sqlShape(query);
  shapes.set(query, shape);
  return shape;
}

export function loadOf(
  rows: ActiveRow[] | null,
  oid: number,
  limited: Unavailable | undefined,
): LoadSample {
  return {
    active: (rows ?? [])
      .filter((row) => row.oid === oid)
      .map(({ wait, query, statementId, count }) => ({
        wait,
        query: query ? shapeOf(query) : null,
        statementId,
        count,
      })),
    limited,
  };
}
