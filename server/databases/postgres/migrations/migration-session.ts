import { setTimeout as sleep } from "node:timers/promises";
import type { RunOptions } from "../../../../contracts/migration-target";
import { cancelledError, StudioError } from "../../../base/errors";
import type { ConnectionPool } from "../connection/pool";
import type { Session } from "../connection/session";
import { refusePooler } from "./pooler-probe";

export { backendPid, refusePooler } from "./pooler-probe";

const LOCK_WAIT_MS = 600_000;
const LOCK_POLL_MS = 200;

export async function pause(milliseconds: number, signal: AbortSignal | undefined): Promise<void> {
  await sleep(milliseconds, undefined, { signal }).catch(() => Promise.reject(cancelledError()));
}

/**
 * Polls instead of waiting in the server, where the waiter's snapshot would deadlock a CREATE INDEX
 * CONCURRENTLY.
 */
async function takeLock(session: Session, lockKey: number, options: RunOptions): Promise<void> {
  const deadline = performance.now() + LOCK_WAIT_MS;
  for (
    let first = true;
    (await session.value(`SELECT pg_try_advisory_lock(${lockKey})`)) !== "t";
    first = false
  ) {
    if (first) options.report({ kind: "queued" });
    if (performance.now() > deadline) {
      throw new StudioError({
        code: "migration_locked",
        message: "Another run is migrating this database.",
        why: `It has held the migration lock for over ${LOCK_WAIT_MS / 60_000} minutes.`,
        fix: `Wait for it, or find it: SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND objid = ${lockKey};`,
      });
    }
    await pause(LOCK_POLL_MS, options.signal);
  }
}

export async function isLockHeld(session: Session, lockKey: number): Promise<boolean> {
  const held = await session.value(`
    SELECT EXISTS (SELECT FROM pg_locks WHERE locktype = 'advisory' AND classid = 0 AND objid = ${lockKey} AND granted
      AND pid <> pg_backend_pid() AND database = (SELECT oid FROM pg_database WHERE datname = current_database()))`);
  return held === "t";
}

export interface DirectConnection {
  pool: ConnectionPool;
  /** The user gave a directUrl. */
  declared: boolean;
}

/**
 * Lends a connection that holds the migration lock. The lock is on the very connection that
 * migrates, so both end together.
 */
export async function withLockedSession<T>(
  { pool, declared }: DirectConnection,
  lockKey: number,
  options: RunOptions,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const session = await pool.acquire(options.signal);
  let locked = false;
  try {
    session.timeoutMs = pool.limits.statementTimeoutMs;
    await refusePooler(pool, session, declared);
    await takeLock(session, lockKey, options);
    locked = true;
    session.timeoutMs = 0;
    return await work(session);
  } finally {
    session.timeoutMs = pool.limits.connectTimeoutMs;
    // Closing would release it too, but only a moment after the caller has moved on.
    if (locked) await session.runToEnd("SELECT pg_advisory_unlock_all()").catch(() => undefined);
    session.discard();
  }
}
