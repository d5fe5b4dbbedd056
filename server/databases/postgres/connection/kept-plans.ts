// Every page of rows starts by reading the catalog, and planning that query costs several times as
// much as the page. So its plan is kept, as a prepared statement. Its result never is.

import { OWN_QUERY } from "../sql";
import type { ConnectionPool } from "./pool";
import { serverErrorOf } from "./query-errors";
import type { Session } from "./session";
import { type ReadOptions, readTransaction } from "./transaction";

/** The prepared statement is missing, or is there already. */
const LOST_TRACK = ["26000", "42P05"];

const directConnections = new WeakMap<object, boolean>();
const unreliablePools = new WeakSet<ConnectionPool>();

/** A pooler makes up the process id that it gives at login, since it has no one process to name. */
async function isDirect(session: Session): Promise<boolean> {
  const known = directConnections.get(session.driver);
  if (known !== undefined) return known;
  const pid = await session.value(`SELECT ${OWN_QUERY} pg_catalog.pg_backend_pid()`);
  directConnections.set(session.driver, pid === session.announcedPid);
  return pid === session.announcedPid;
}

/** By connection. Each plan takes memory on the server, so only a few are kept. */
const repeated = new WeakMap<object, Set<string>>();
const MAX_REPEATED = 20;

/** For a query that runs each second, outside a transaction. Its row has the server's `pid`. */
export async function selectKeepingPlan<Row extends { pid: string }>(
  session: Session,
  sql: string,
): Promise<Row[]> {
  const { driver } = session;
  const seen = repeated.get(driver) ?? new Set();
  repeated.set(driver, seen);
  session.keepsPlans = directConnections.get(driver) === true && seen.has(sql);
  if (seen.size < MAX_REPEATED) seen.add(sql);
  const rows = await session.select<Row>(sql, [], true).catch((error: unknown) => {
    if (!LOST_TRACK.includes(serverErrorOf(error)?.code ?? "")) throw error;
    directConnections.set(driver, false);
    return session.select<Row>(sql);
  });
  if (!directConnections.has(driver))
    directConnections.set(driver, rows[0]?.pid === session.announcedPid);
  return rows;
}

/**
 * As `readTransaction`. Nothing is prepared behind a pooler, where the next transaction may run on
 * another connection. If a statement goes missing all the same, `work` runs a second time.
 */
export async function readKeepingPlans<T>(
  pool: ConnectionPool,
  options: ReadOptions,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  if (unreliablePools.has(pool)) return readTransaction(pool, options, work);
  try {
    return await readTransaction(pool, options, async (session) => {
      session.keepsPlans = await isDirect(session);
      return work(session);
    });
  } catch (error) {
    if (!LOST_TRACK.includes(serverErrorOf(error)?.code ?? "")) throw error;
    unreliablePools.add(pool);
    return readTransaction(pool, options, work);
  }
}
