import type { Activity, MonitoringCapabilities } from "../../../../contracts/activity";
import { isStudioError } from "../../../base/errors";
import type { ConnectionPool } from "../connection/pool";
import type { Session } from "../connection/session";
import { readTransaction } from "../connection/transaction";
import type { PostgresConnections } from "../pools";
import { quoteName } from "../sql";
import { readPgBouncer } from "./pgbouncer";
import { readServer } from "./server-reading";
import { readSessions, stopSession } from "./sessions";
import { readStatements, readStatementTexts } from "./statements";

const READING_TIMEOUT_MS = 2000;

export const MONITORING: MonitoringCapabilities = {
  lists: "session",
  poolers: true,
  grantToSeeAll: "GRANT pg_read_all_stats TO <role>;",
  statementStatistics: true,
  instrumenting: {
    code: "const pool = instrument(new pg.Pool({ connectionString }));",
    note: "It serves Drizzle, Kysely and Prisma's pg adapter",
  },
};

async function once<T>(pool: ConnectionPool, work: (session: Session) => Promise<T>): Promise<T> {
  const session = await pool.acquire();
  try {
    session.timeoutMs = READING_TIMEOUT_MS;
    return await work(session);
  } finally {
    session.release();
  }
}

/**
 * A lost connection says only that it was old. A new one says whether the server is up, and why
 * not.
 */
function read<T>(pool: ConnectionPool, work: (session: Session) => Promise<T>): Promise<T> {
  return once(pool, work).catch((error: unknown) =>
    isStudioError(error, "connection_lost") ? once(pool, work) : Promise.reject(error),
  );
}

export function createActivity({ main, monitor, inspect, pooler }: PostgresConnections): Activity {
  return {
    readPool: () => main.read(),
    readPoolMetrics: () => main.metrics(),
    readServer: () => read(monitor, readServer),
    readSessions: async () => ({ sessions: await read(monitor, readSessions) }),
    stopSession: (request) => once(monitor, (session) => stopSession(session, request)),
    behindPooler: main.endpoint.pooled || pooler !== undefined,
    readPooler:
      pooler && (() => read(pooler, (session) => readPgBouncer(session, main.endpoint.database))),
    readStatements: () => readTransaction(inspect, {}, readStatements),
    readStatementTexts: (ids) =>
      readTransaction(inspect, {}, (session) => readStatementTexts(session, ids)),
    idleTransactionGuard: (user) =>
      `ALTER ROLE ${quoteName(user)} SET idle_in_transaction_session_timeout = '30s';`,
  };
}
