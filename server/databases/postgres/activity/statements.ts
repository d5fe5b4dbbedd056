import type { Activity, StatementTotals, Unavailable } from "../../../../contracts/activity";
import { serverErrorOf } from "../connection/query-errors";
import type { Session } from "../connection/session";
import { isOwnText } from "../own-queries";
import { OWN_QUERY } from "../sql";
import { withoutSecrets } from "./sessions";

const NOT_LOADED = "55000";
export const IN_THIS_DATABASE =
  "dbid = (SELECT oid FROM pg_database WHERE datname = current_database())";
const CREATE = "CREATE EXTENSION IF NOT EXISTS pg_stat_statements;";
const PRELOAD = `-- Keep any libraries that the setting names already, and restart the server.
ALTER SYSTEM SET shared_preload_libraries = 'pg_stat_statements';`;

/** Null when the role sees every other role's sessions and statements. */
export async function statsPrivilege(session: Session, what: string): Promise<Unavailable | null> {
  const role = await session.value(
    "SELECT quote_ident(current_user) WHERE NOT pg_has_role('pg_read_all_stats', 'USAGE')",
  );
  return role === null
    ? null
    : { why: `The role ${role} cannot see ${what}.`, fix: `GRANT pg_read_all_stats TO ${role};` };
}

/** The extension's schema, quoted. */
export function statementsSchema(session: Session): Promise<string | null> {
  return session.value(
    "SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = 'pg_stat_statements'",
  );
}

/** Leaves the texts out, since the server reads them from a file. It must run in a transaction. */
export async function readStatements(session: Session): ReturnType<Activity["readStatements"]> {
  const schema = await statementsSchema(session);
  if (schema === null) {
    const loaded = await session.value("SELECT current_setting('pg_stat_statements.max', true)");
    return {
      why: "The extension pg_stat_statements is not installed in this database.",
      fix: loaded ? CREATE : `${PRELOAD}\n${CREATE}`,
    };
  }
  const limited = await statsPrivilege(session, "other roles' statements");
  try {
    const totals = await session.attempt(() =>
      session.select<StatementTotals>(`
        SELECT queryid::text AS id, sum(calls) AS calls, sum(total_exec_time) AS "totalMs", sum(rows) AS rows
        FROM ${schema}.pg_stat_statements(false) WHERE ${IN_THIS_DATABASE} AND queryid IS NOT NULL GROUP BY queryid`),
    );
    return { totals, limited };
  } catch (error) {
    if (serverErrorOf(error)?.code !== NOT_LOADED) throw error;
    return { why: "The server has not loaded pg_stat_statements.", fix: PRELOAD };
  }
}

export async function readStatementTexts(
  session: Session,
  ids: string[],
): Promise<Map<string, string>> {
  const texts = await session.select<{ id: string; query: string }>(
    `SELECT queryid::text AS id, left(query, 4000) AS query FROM ${await statementsSchema(session)}.pg_stat_statements
     WHERE ${IN_THIS_DATABASE} AND queryid = ANY ($1::int8[]) AND strpos(query, $2) = 0`,
    [ids, OWN_QUERY],
  );
  return new Map(
    texts.flatMap(({ id, query }) => (isOwnText(query) ? [] : [[id, withoutSecrets(query)]])),
  );
}
