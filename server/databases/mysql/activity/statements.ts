import type { Activity } from "../../../../contracts/activity";
import { OWN_QUERY } from "../../sql/statement";
import type { Session } from "../connection/session";
import { isOwnDigest } from "../own-queries";
import { quoteValue } from "../sql";
import { obstacleTo, readSight } from "./sight";

const DIGESTS = "performance_schema.events_statements_summary_by_digest";
const PICOSECONDS_A_MILLISECOND = 1e9;

const OVERFLOW = {
  why: "The server's table of statements is full, so newer kinds of statement are not counted.",
  fix: `-- This starts the totals again. A larger performance_schema_digests_size needs a restart.\nTRUNCATE TABLE ${DIGESTS};`,
};

const ofDatabase = (database: string | null): string =>
  database === null ? "TRUE" : `SCHEMA_NAME = ${quoteValue(database)}`;

export async function readStatements(
  session: Session,
  database: string | null,
): ReturnType<Activity["readStatements"]> {
  const obstacle = obstacleTo(await readSight(session), "digests");
  if (obstacle) return obstacle;
  const { rows } = await session.run(`
    SELECT ${OWN_QUERY} DIGEST, SUM(COUNT_STAR), SUM(SUM_TIMER_WAIT), SUM(SUM_ROWS_SENT) + SUM(SUM_ROWS_AFFECTED)
    FROM ${DIGESTS} WHERE DIGEST IS NULL OR ${ofDatabase(database)} GROUP BY DIGEST`);
  return {
    totals: rows.flatMap(([id, calls, time, count]) =>
      id
        ? {
            id,
            calls: Number(calls),
            totalMs: Number(time) / PICOSECONDS_A_MILLISECOND,
            rows: Number(count),
          }
        : [],
    ),
    // Whatever does not fit is added up in one row that has no digest.
    limited: rows.some(([id]) => id === null) ? OVERFLOW : null,
  };
}

/** A digest has no values and no comments. Only MySQL keeps a sample that shows the studio's mark. */
export async function readStatementTexts(
  session: Session,
  database: string | null,
  ids: string[],
): Promise<Map<string, string>> {
  if (ids.length === 0) return new Map();
  const { isMariaDb, versionNumber } = session.facts;
  const isOwn =
    isMariaDb || versionNumber < 80_003
      ? "FALSE"
      : `INSTR(QUERY_SAMPLE_TEXT, ${quoteValue(OWN_QUERY)}) > 0`;
  const found = await session.select<{ id: string; query: string | null }>(`
    SELECT ${OWN_QUERY} DIGEST AS id, LEFT(DIGEST_TEXT, 4000) AS query FROM ${DIGESTS}
    WHERE ${ofDatabase(database)} AND DIGEST IN (${ids.map(quoteValue).join(", ")}) AND (${isOwn}) IS NOT TRUE`);
  return new Map(
    found.flatMap(({ id, query }) => (query && !isOwnDigest(query) ? [[id, query.trim()]] : [])),
  );
}

/** A statement's digest, and an example with its values. MariaDB keeps none, and MySQL cuts long ones. */
export async function readSample(
  session: Session,
  database: string | null,
  id: string,
): Promise<{ digest: string; sample: string | null } | undefined> {
  const { isMariaDb, versionNumber } = session.facts;
  const sample =
    isMariaDb || versionNumber < 80_003
      ? "NULL"
      : "IF(LENGTH(QUERY_SAMPLE_TEXT) < @@performance_schema_max_sql_text_length - 4, QUERY_SAMPLE_TEXT, NULL)";
  const [found] = await session.select<{ digest: string; sample: string | null }>(`
    SELECT ${OWN_QUERY} DIGEST_TEXT AS digest, ${sample} AS sample FROM ${DIGESTS}
    WHERE ${ofDatabase(database)} AND DIGEST = ${quoteValue(id)} LIMIT 1`);
  return found;
}
