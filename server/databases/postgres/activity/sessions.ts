import type { SessionInfo, StopRequest } from "../../../../contracts/activity";
import { hidePasswords, isStudioError, StudioError } from "../../../base/errors";
import { movedOnError } from "../../shared/activity";
import type { Session } from "../connection/session";

const MAX_SESSIONS = 500;

const WAITS = `(wait_event_type = 'Lock' OR state IS NULL AND pid IN (SELECT pid FROM locks WHERE NOT granted))`;

/** Without an oid, the database that the asking session is on. */
const isOfDatabase = (oid: number | undefined): string =>
  oid === undefined ? "datname = current_database()" : `datid = '${oid}'::oid`;

/**
 * The lock table is read only if somebody waits. A wait for a row is for a transaction; the row's
 * table is in a second lock. Only a session on the same database can tell that table's name. Any
 * role may read the locks, so a hidden session's wait still shows.
 */
const sessionsOf = (oid: number | undefined): string => `
  WITH locks AS MATERIALIZED (SELECT * FROM pg_locks WHERE NOT granted OR locktype = 'tuple')
  SELECT pid::text AS id, extract(epoch FROM backend_start)::text AS "startedAt",
    extract(epoch FROM query_start)::text AS "queryStartedAt", usename AS user,
    coalesce(nullif(application_name, ''), nullif(backend_type, 'client backend')) AS application, host(client_addr) AS client,
    CASE WHEN state = 'idle' THEN 'idle' WHEN state LIKE 'idle in transaction%' THEN 'idle-in-transaction'
      WHEN state IS NULL OR state = 'disabled' THEN 'hidden' ELSE 'active' END AS state,
    CASE WHEN state IS NOT NULL THEN nullif(left(query, 4000), '') END AS query,
    round(greatest(extract(epoch FROM clock_timestamp() - state_change), CASE WHEN state_change IS NOT NULL THEN 0 END)::numeric, 1) AS "stateSeconds",
    round(extract(epoch FROM clock_timestamp() - xact_start)::numeric, 1) AS "transactionSeconds",
    CASE WHEN state = 'active' THEN wait_event_type || ': ' || wait_event END AS "waitEvent",
    CASE WHEN ${WAITS} THEN (
      SELECT json_build_object('mode', CASE WHEN l.locktype IN ('tuple', 'transactionid') THEN 'a row lock'
          WHEN l.locktype = 'advisory' THEN 'an advisory lock' ELSE l.mode END,
        'object', CASE WHEN datname = current_database()
          THEN coalesce(l.relation, (SELECT min(relation) FROM locks t WHERE t.pid = l.pid))::regclass::text END)
      FROM locks l WHERE l.pid = a.pid AND NOT l.granted LIMIT 1) END AS lock,
    CASE WHEN ${WAITS} THEN ARRAY(SELECT DISTINCT unnest(pg_blocking_pids(pid))::text) ELSE '{}' END AS "blockedBy"
  FROM pg_stat_activity a
  WHERE ${isOfDatabase(oid)} AND pid <> pg_backend_pid() AND backend_type IS DISTINCT FROM 'parallel worker'
  ORDER BY coalesce(state, 'idle') = 'idle', xact_start, state_change DESC LIMIT ${MAX_SESSIONS}`;

/** The server shows statements as they were sent, a role's new password included. */
export function withoutSecrets(query: string): string {
  return hidePasswords(query).replace(/(\bPASSWORD\s*)(?:E?'|U&'|\$\w*\$)[\s\S]*/i, "$1'***' …");
}

export async function readSessions(session: Session, oid?: number): Promise<SessionInfo[]> {
  const sessions = await session.select<SessionInfo>(sessionsOf(oid));
  return sessions.map((found) => ({ ...found, query: found.query && withoutSecrets(found.query) }));
}

/**
 * Only sessions of this database: another on the same server may be protected or read-only under
 * its own name.
 */
export async function stopSession(
  session: Session,
  { id, how, startedAt, queryStartedAt }: StopRequest,
  oid?: number,
): Promise<void> {
  const stillRunning = `state = 'active' AND coalesce(extract(epoch FROM query_start)::text = $3, true)`;
  const stopped = await session
    .value(
      `SELECT pg_${how}_backend(pid) FROM pg_stat_activity
       WHERE pid::text = $1 AND extract(epoch FROM backend_start)::text = $2 AND ${isOfDatabase(oid)}
         AND pid <> pg_backend_pid() AND (${stillRunning} OR ${how === "terminate"})`,
      [id, startedAt, queryStartedAt ?? null],
    )
    .catch((error: unknown) => {
      if (!isStudioError(error, "missing_privilege")) throw error;
      throw new StudioError({
        code: "missing_privilege",
        message: `The studio's role may not ${how} session ${id}.`,
        why: "A role can stop only its own sessions, and only a superuser can stop a superuser's.",
        fix: "Have an administrator run: GRANT pg_signal_backend TO <role>;",
      });
    });
  if (stopped === "t") return;
  throw movedOnError({ id, how });
}
