import type { Blocker } from "../../../../contracts/blockers";
import { hidePasswords } from "../../../base/errors";
import type { ConnectionPool } from "../connection/pool";
import { readTransaction } from "../connection/transaction";

const BLOCKERS = `
  SELECT pid, usename AS user, nullif(application_name, '') AS application, state, left(query, 300) AS query,
    round(extract(epoch FROM now() - xact_start)) AS seconds
  FROM pg_stat_activity 
  WHERE pid IN (SELECT unnest(pg_blocking_pids(pid)) FROM pg_stat_activity WHERE pid = $1 OR application_name = $2)
  ORDER BY xact_start`;

/**
 * The application name of a tool that works on behalf of the backend that holds the migration lock.
 */
export function toolNameFor(pid: string): string {
  return `sluice-studio-tool-${pid}`;
}

/** Leaves out whatever else a row has, and any password in its text. */
export function toBlocker({ pid, user, application, state, query, seconds }: Blocker): Blocker {
  return {
    pid,
    user,
    application: application && hidePasswords(application),
    state,
    query: query && hidePasswords(query),
    seconds,
  };
}

const MAX_POLL_MS = 250;

/**
 * Looks, from another connection, at who a backend is waiting for. Returns the function that stops
 * it.
 */
export function watchBlockers(
  pool: ConnectionPool,
  pid: string,
  lockTimeoutMs: number,
  onChange: (blockers: Blocker[]) => void,
): () => void {
  let seen = "";
  let looking = false;
  let stopped = false;
  async function look(): Promise<void> {
    if (looking) return;
    looking = true;
    // Naming the blocker is a courtesy: the migration goes on without it.
    const found = await readTransaction(pool, {}, (session) =>
      session.select<Blocker>(BLOCKERS, [pid, toolNameFor(pid)]),
    ).catch(() => []);
    looking = false;
    const pids = found.map((blocker) => blocker.pid).join();
    if (pids === seen || stopped) return;
    seen = pids;
    onChange(found.map(toBlocker));
  }
  const timer = setInterval(look, Math.min(MAX_POLL_MS, Math.max(20, lockTimeoutMs / 3)));
  return () => {
    stopped = true;
    clearInterval(timer);
  };
}
