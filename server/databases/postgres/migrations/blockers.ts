import type { Blocker } from "../../../../contracts/blockers";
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

/** Looks, from another connection, at who a backend or its tool is waiting for. */
export function findBlockers(pool: ConnectionPool, pid: string): Promise<Blocker[]> {
  return readTransaction(pool, {}, (session) =>
    session.select<Blocker>(BLOCKERS, [pid, toolNameFor(pid)]),
  );
}
