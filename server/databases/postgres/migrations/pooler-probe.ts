import { isStudioError, StudioError } from "../../../base/errors";
import type { ConnectionPool } from "../connection/pool";
import type { Session } from "../connection/session";

/** A pooler may hand a client the same backend again by chance, so once is not enough. */
const ROUNDS = 4;

const POOLER = "leads through a pooler, where locks and settings could be left behind";

export function backendPid(session: Session): Promise<string> {
  return session.value("SELECT pg_backend_pid()").then(String);
}

/**
 * A transaction pooler lends one backend to several clients, and moves a client between backends.
 * `other` holds on to a backend while `session` asks for one, and each must get its own every time.
 */
async function sharesBackends(session: Session, pid: string, other: Session): Promise<boolean> {
  const hasMoved = async (): Promise<boolean> => (await backendPid(session)) !== pid;
  const othersPids = new Set<string>();
  for (let round = 0; round < ROUNDS; round++) {
    // Twice in a row shows a pooler that takes its backends in turn.
    if ((await hasMoved()) || (await hasMoved())) return true;
    await other.run("BEGIN");
    othersPids.add(await backendPid(other));
    if (othersPids.has(pid) || othersPids.size > 1 || (await hasMoved())) return true;
    await other.run("ROLLBACK");
  }
  return false;
}

async function probe(pool: ConnectionPool, session: Session, pid: string): Promise<boolean> {
  const other = await pool.acquire();
  try {
    other.timeoutMs = pool.limits.acquireTimeoutMs;
    return await sharesBackends(session, pid, other);
  } finally {
    await other.rollBack();
    other.release();
  }
}

/** What is wrong with the URL, if the session may not keep one backend to itself. */
async function objectionTo(pool: ConnectionPool, session: Session): Promise<string | undefined> {
  if (pool.endpoint.pooled) return `says pgbouncer=true, so it ${POOLER}`;
  const pid = await backendPid(session);
  // Only a proxy announces a process id of its own. Many proxies are harmless, so the probe
  // decides.
  if (pid === session.announcedPid) return undefined;
  try {
    return (await probe(pool, session, pid)) ? POOLER : undefined;
  } catch (error) {
    if (!isStudioError(error) || error.body.code === "cancelled") throw error;
    return `leads through a proxy, and the test for a transaction pooler, which needs a second connection, failed (${error.message})`;
  }
}

/**
 * Through a transaction pooler, a session's lock and settings would stay behind on some other
 * client's backend.
 */
export async function refusePooler(
  pool: ConnectionPool,
  session: Session,
  declaredDirect: boolean,
  subject = "Migrations",
): Promise<void> {
  const objection = await objectionTo(pool, session);
  if (!objection) return;
  const destination = "the database server itself or to a pooler in session mode";
  throw new StudioError({
    code: "direct_url_needed",
    message: `${subject} need a direct connection.`,
    why: `${declaredDirect ? "The direct URL" : "The URL"} ${objection}.`,
    fix: declaredDirect
      ? `Change the direct URL so that it leads to ${destination}.`
      : `Use a URL that leads to ${destination}. Give it as DIRECT_URL beside DATABASE_URL, or as directUrl in studio.config.ts. A URL in --db is used alone, so give the direct one there.`,
  });
}
