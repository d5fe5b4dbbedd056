import { isStudioError } from "../../errors";
import type { Activity, ServerReading } from "../types";
import type { ConnectionPool } from "./connection/pool";

const READING_TIMEOUT_MS = 2000;

/** Without pg_read_all_stats, another role's backend shows its database and user but no type or state. */
const SERVER_CONNECTIONS = `
  SELECT count(*) FILTER (WHERE state IN ('active', 'fastpath function call', 'starting') AND pid <> pg_backend_pid()) AS active,
    count(*) FILTER (WHERE state = 'idle' OR pid = pg_backend_pid()) AS idle,
    count(*) FILTER (WHERE state LIKE 'idle in transaction%') AS "idleInTransaction",
    count(*) FILTER (WHERE state IS NULL OR state = 'disabled') AS hidden,
    count(*) FILTER (WHERE datname = current_database()) AS here,
    current_setting('max_connections')::int AS max,
    split_part(current_setting('server_version'), ' ', 1) AS version
  FROM pg_stat_activity
  WHERE backend_type = 'client backend' OR (backend_type IS NULL AND datid IS NOT NULL AND usesysid IS NOT NULL)`;

async function readServer(monitor: ConnectionPool): Promise<ServerReading> {
  const session = await monitor.acquire();
  try {
    session.timeoutMs = READING_TIMEOUT_MS;
    const startedAt = performance.now();
    const [reading] = await session.select<ServerReading>(SERVER_CONNECTIONS);
    return { ...(reading as ServerReading), latencyMs: Math.round((performance.now() - startedAt) * 10) / 10 };
  } finally {
    session.release();
  }
}

export function createActivity(pool: ConnectionPool, monitor: ConnectionPool): Activity {
  return {
    readPool: () => pool.read(),
    // A lost connection says only that it was old. A new one says whether the server is up, and why not.
    readServer: () =>
      readServer(monitor).catch((error: unknown) =>
        isStudioError(error, "connection_lost") ? readServer(monitor) : Promise.reject(error),
      ),
  };
}
