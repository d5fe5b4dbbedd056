import type { SessionInfo, SessionList, Unavailable } from "../../../../contracts/activity";
import type { Cell } from "../../../../contracts/tables";
import { hidePasswords } from "../../../base/errors";
import { OWN_QUERY } from "../../sql/statement";
import type { Session } from "../connection/session";
import {
  type LockWait,
  ROW_LOCK,
  readMetadataWaits,
  readRowWaits,
  rowWaitsObstacle,
} from "./lock-waits";
import {
  IS_CLIENT,
  IS_REPLICA,
  isOfDatabase,
  LAST_STATEMENTS,
  processList,
  WAITS_FOR_TABLE,
} from "./process-list";
import { obstacleTo, type Sight } from "./sight";
import { readStatus } from "./status";

const MAX_SESSIONS = 500;
const SECRET = /(\b(?:IDENTIFIED|\w*PASSWORD)\b[^'"]*)['"][\s\S]*/i;
const SETS_SECRET =
  /\b(IDENTIFIED|SET\s+PASSWORD|(MASTER|SOURCE)_PASSWORD|PASSWORD\s*[('"])|\bSTART\s+(REPLICA|SLAVE|GROUP_REPLICATION)/i;

/** Stands before a statement's number, where `queryStartedAt` is that and not a time. */
export const STATEMENT_MARK = "#";

interface Process extends Record<"id" | "command" | "seconds" | "now", string> {
  database: Cell;
  user: Cell;
  host: Cell;
  application: Cell;
  state: Cell;
  query: Cell;
  statementId: Cell;
  transactionState: Cell;
  transactionSeconds: Cell;
  waitsForTable: Cell;
}

/** MariaDB shows statements as they were sent, a user's new password included. */
export function withoutSecrets(query: string): string {
  const shown = hidePasswords(query);
  return SETS_SECRET.test(shown) ? shown.replace(SECRET, "$1'***' …") : shown;
}

function readProcesses(
  session: Session,
  sight: Sight,
  database: string | null,
): Promise<Process[]> {
  const remembers = !sight.performanceSchema;
  const numbered = remembers ? "s.EVENT_ID" : "NULL";
  return session.select<Process>(
    `SELECT ${OWN_QUERY} p.ID AS id, p.DB AS \`database\`, p.USER AS user, p.HOST AS host, a.ATTR_VALUE AS application,
      p.COMMAND AS command, p.STATE AS state, ${sight.isMariaDb ? "p.TIME_MS / 1000" : "p.TIME"} AS seconds,
      LEFT(COALESCE(p.INFO, ${remembers ? "s.SQL_TEXT" : "NULL"}), 4000) AS query,
      ${sight.isMariaDb ? "p.QUERY_ID" : numbered} AS statementId, UNIX_TIMESTAMP() AS now, t.trx_state AS transactionState,
      GREATEST(0, TIMESTAMPDIFF(SECOND, t.trx_started, NOW())) AS transactionSeconds, ${WAITS_FOR_TABLE} AS waitsForTable
    FROM ${processList(session, sight)} ${remembers ? LAST_STATEMENTS : ""}
    WHERE ${IS_CLIENT} AND NOT ${IS_REPLICA} AND p.ID <> CONNECTION_ID() AND (? IS NULL OR p.DB IS NULL OR LOWER(p.DB) = LOWER(?))
    ORDER BY p.COMMAND = 'Sleep' AND t.trx_state IS NULL, t.trx_started IS NULL, t.trx_started, p.TIME DESC`,
    [database, database],
  );
}

function stateOf({ command, transactionState }: Process, sight: Sight): SessionInfo["state"] {
  if (command !== "Sleep") return "active";
  if (sight.sessions) return "hidden";
  return transactionState === null ? "idle" : "idle-in-transaction";
}

function lockOf(process: Process, wait: LockWait | undefined): SessionInfo["lock"] {
  if (wait) {
    const object = [wait.schema, wait.table].filter((name) => name !== null).join(".");
    return { mode: wait.mode, object: object || null };
  }
  if (process.command === "Sleep") return null;
  if (process.transactionState === "LOCK WAIT") return { mode: ROW_LOCK, object: null };
  if (process.waitsForTable !== "1") return null;
  // Such as "Waiting for table metadata lock".
  const what = process.state?.replace(/^Waiting for /, "").replace("User", "named");
  return { mode: `a ${what}`, object: null };
}

function infoOf(
  process: Process,
  sight: Sight,
  waits: LockWait[],
  serverStart: number,
): SessionInfo {
  const { id, user, application, query, statementId, transactionSeconds } = process;
  const state = stateOf(process, sight);
  const seconds = Math.max(0, Number(process.seconds));
  const own = state === "active" ? waits.filter(({ waiter }) => waiter === id) : [];
  return {
    id,
    // The server gives out no connection's number twice, until it starts again.
    startedAt: String(serverStart),
    queryStartedAt: statementId
      ? STATEMENT_MARK + statementId
      : String(Number(process.now) - seconds),
    user,
    application,
    client: process.host?.replace(/:\d+$/, "") || null,
    state,
    query: query && withoutSecrets(query),
    stateSeconds: Math.round(seconds * 10) / 10,
    transactionSeconds: transactionSeconds === null ? null : Number(transactionSeconds),
    waitEvent: (state === "active" && process.state) || null,
    lock: lockOf(process, own[0]),
    blockedBy: [...new Set(own.flatMap(({ holder }) => holder ?? []))],
  };
}

/** What keeps the server from naming who holds a lock. */
function holdersObstacle(sight: Sight): Unavailable | undefined {
  const ofRows = rowWaitsObstacle(sight);
  const obstacle = ofRows ?? obstacleTo(sight, "metadataLocks");
  if (!obstacle) return undefined;
  const lock = ofRows ? "a lock" : "a metadata lock";
  return { ...obstacle, why: `${obstacle.why} So the server does not say who holds ${lock}.` };
}

/**
 * The sessions whose default database it is, and those with none that hold or want a lock on one of
 * its tables.
 */
export async function readSessions(
  session: Session,
  sight: Sight,
  database: string | null,
): Promise<SessionList> {
  const isOurs = (name: Cell): boolean =>
    isOfDatabase(session.facts.foldsTableNames, database, name);
  const processes = await readProcesses(session, sight, database);
  const { Uptime = 0 } = await readStatus(session, ["Uptime"]);
  // The lock tables can be large, so they are read only if somebody waits.
  const waits = [
    ...(processes.some((one) => one.transactionState === "LOCK WAIT")
      ? await readRowWaits(session, sight)
      : []),
    ...(processes.some((one) => one.waitsForTable === "1")
      ? await readMetadataWaits(session, sight)
      : []),
  ];
  const involved = new Set(
    waits.filter(({ schema }) => isOurs(schema)).flatMap(({ waiter, holder }) => [waiter, holder]),
  );
  const sessions = processes
    .filter((one) => isOurs(one.database) || (one.database === null && involved.has(one.id)))
    .slice(0, MAX_SESSIONS)
    .map((one) => infoOf(one, sight, waits, Number(one.now) - Uptime));
  return { sessions, limited: sight.sessions ?? undefined, unnamedHolders: holdersObstacle(sight) };
}
