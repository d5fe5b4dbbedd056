import { isStudioError } from "../../../base/errors";
import { commitUnknownError } from "../../sql/commit-unknown";
import type { ConnectionPool } from "./pool";
import type { Session } from "./session";

/**
 * Output that reads back as the same value, whatever the server's defaults are. Only SET LOCAL, so
 * that nothing stays behind on a pooled connection.
 */
export const EXACT_TEXT = [
  "SET LOCAL DateStyle = 'ISO'",
  "SET LOCAL IntervalStyle = 'postgres'",
  "SET LOCAL extra_float_digits = 3",
  "SET LOCAL bytea_output = 'hex'",
  "SET LOCAL array_nulls = on",
  // Compiling a query costs more than a page of rows.
  "SET LOCAL jit = off",
].join("; ");

/**
 * An edit steps back rather than queue behind a long transaction while it holds locks of its own.
 */
const WRITE_LOCK_TIMEOUT_MS = 5000;

export interface ReadOptions {
  signal?: AbortSignal | undefined;
  /** 0 for none. */
  timeoutMs?: number;
  idleTimeoutMs?: number;
}

export async function begin(
  pool: ConnectionPool,
  opening: string,
  options: ReadOptions,
): Promise<Session> {
  const timeoutMs = options.timeoutMs ?? pool.limits.statementTimeoutMs;
  for (let attempt = 0; ; attempt++) {
    const session = await pool.acquire(options.signal);
    const startedAt = performance.now();
    try {
      session.timeoutMs = Math.min(timeoutMs || Infinity, pool.limits.acquireTimeoutMs);
      await session.run(
        `${opening}; SET LOCAL statement_timeout = ${timeoutMs}; SET LOCAL idle_in_transaction_session_timeout = ${options.idleTimeoutMs ?? 60_000}; ${EXACT_TEXT}`,
      );
      session.timeoutMs = timeoutMs;
      session.marksOwn = true;
      return session;
    } catch (error) {
      session.release();
      // After a restart every idle connection is dead, and says so at once. Nothing has run yet, so
      // the next is tried.
      const stale = isStudioError(error, "connection_lost") && performance.now() - startedAt < 1000;
      if (!stale || attempt >= pool.limits.max) throw error;
    }
  }
}

/** Runs reads on one snapshot, in a transaction that cannot write. */
export async function readTransaction<T>(
  pool: ConnectionPool,
  options: ReadOptions,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const session = await begin(pool, "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY", options);
  try {
    return await work(session);
  } finally {
    await session.rollBack();
    session.release();
  }
}

/** A lost answer to COMMIT is not a failure: the server may have committed. */
export async function commit(session: Session): Promise<void> {
  try {
    await session.runToEnd("COMMIT");
  } catch (error) {
    if (!isStudioError(error, "connection_lost")) throw error;
    throw commitUnknownError();
  }
}

export async function writeTransaction<T>(
  pool: ConnectionPool,
  work: (session: Session) => Promise<T>,
  options: ReadOptions = {},
): Promise<T> {
  const opening = `BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL lock_timeout = ${WRITE_LOCK_TIMEOUT_MS}`;
  const session = await begin(pool, opening, options);
  try {
    const result = await work(session);
    await commit(session);
    return result;
  } catch (error) {
    await session.rollBack();
    throw error;
  } finally {
    session.release();
  }
}
