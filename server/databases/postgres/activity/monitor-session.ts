import { isStudioError } from "../../../base/errors";
import type { ConnectionPool } from "../connection/pool";
import type { Session } from "../connection/session";

const READING_TIMEOUT_MS = 2000;

export type Work<T> = (session: Session) => Promise<T>;

export async function runOnce<T>(pool: ConnectionPool, work: Work<T>): Promise<T> {
  const session = await pool.acquire();
  try {
    session.timeoutMs = READING_TIMEOUT_MS;
    session.marksOwn = true;
    return await work(session);
  } finally {
    session.release();
  }
}

/**
 * A lost connection says only that it was old. A new one says whether the server is up, and why
 * not.
 */
export function readWithRetry<T>(pool: ConnectionPool, work: Work<T>): Promise<T> {
  return runOnce(pool, work).catch((error: unknown) =>
    isStudioError(error, "connection_lost") ? runOnce(pool, work) : Promise.reject(error),
  );
}
