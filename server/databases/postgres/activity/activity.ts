import type { Activity, MonitoringCapabilities } from "../../../../contracts/activity";
import { readTransaction } from "../connection/transaction";
import type { PostgresConnections } from "../pools";
import { quoteName } from "../sql";
import { readWithRetry, runOnce } from "./monitor-session";
import { type BouncerPool, markOurs, readPgBouncer } from "./pgbouncer";
import { readSessions, stopSession } from "./sessions";
import { readStatements, readStatementTexts } from "./statements";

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

export function createActivity({ main, sampler, inspect, pooler }: PostgresConnections): Activity {
  return {
    readPool: () => main.read(),
    readPoolMetrics: () => main.metrics(),
    readServer: (round) => (round === undefined ? sampler.read() : sampler.sample(round)),
    readSessions: () =>
      sampler.evenIfServerIsFull(async (pool, oid) => ({
        sessions: await readWithRetry(pool, (session) => readSessions(session, oid)),
      })),
    stopSession: (request) =>
      sampler.evenIfServerIsFull((pool, oid) =>
        runOnce(pool, (session) => stopSession(session, request, oid)),
      ),
    behindPooler: main.endpoint.pooled || pooler !== undefined,
    readPooler:
      pooler &&
      (async (round) => {
        const read = (): Promise<BouncerPool[]> => readWithRetry(pooler.pool, readPgBouncer);
        return markOurs(await pooler.reading.get(round, read), main.endpoint.database);
      }),
    readStatements: () => readTransaction(inspect, {}, readStatements),
    readStatementTexts: (ids) =>
      readTransaction(inspect, {}, (session) => readStatementTexts(session, ids)),
    idleTransactionGuard: (user) =>
      `ALTER ROLE ${quoteName(user)} SET idle_in_transaction_session_timeout = '30s';`,
  };
}
