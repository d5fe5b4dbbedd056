import type { HealthCheck, Outcome } from "../../../../contracts/health";
import type { Settings } from "../../../../contracts/settings";
import type { ConnectionPool } from "../connection/pool";
import { readTransaction } from "../connection/transaction";
import type { PostgresConnections } from "../pools";
import { bloat } from "./bloat";
import { cacheHitRate } from "./cache-hit-rate";
import type { PostgresCheck } from "./check";
import { connections } from "./connections";
import { invalidIndexes } from "./invalid-indexes";
import { missingKeys } from "./missing-keys";
import { duplicateIndexes, prefixIndexes } from "./redundant-indexes";
import { inactiveSlots, replicationLag } from "./replication";
import { sequences } from "./sequences";
import { blockedLocks, idleTransactions, longQueries } from "./sessions";
import { settings } from "./settings";
import { slowStatements } from "./slow-statements";
import { tls } from "./tls";
import { unindexedForeignKeys } from "./unindexed-foreign-keys";
import { unusedIndexes } from "./unused-indexes";
import { unvalidatedConstraints } from "./unvalidated-constraints";
import { deadRows, staleStatistics } from "./upkeep";
import { wraparound } from "./wraparound";

const CHECKS: PostgresCheck[] = [
  connections,
  longQueries,
  idleTransactions,
  blockedLocks,
  sequences,
  invalidIndexes,
  unvalidatedConstraints,
  duplicateIndexes,
  prefixIndexes,
  unusedIndexes,
  unindexedForeignKeys,
  missingKeys,
  wraparound,
  deadRows,
  staleStatistics,
  bloat,
  cacheHitRate,
  slowStatements,
  replicationLag,
  inactiveSlots,
  tls,
  settings,
];

const TIMEOUT_MS = 15_000;
/** A check steps back from a lock rather than join a pile-up. */
const LOCK_TIMEOUT_MS = 1000;

function runOn(
  pool: ConnectionPool,
  check: PostgresCheck,
  limits: Settings["health"],
  oid?: number,
): Promise<Outcome> {
  return readTransaction(pool, { timeoutMs: TIMEOUT_MS }, async (session) => {
    await session.run(`SET LOCAL lock_timeout = ${LOCK_TIMEOUT_MS}`);
    const unseen = await check.blindness?.(session);
    return unseen ? { summary: unseen.why, findings: [], unseen } : check.run(session, limits, oid);
  });
}

export function createHealthChecks({ inspect, sampler }: PostgresConnections): HealthCheck[] {
  return CHECKS.map((check) => {
    const { run: _, blindness: __, ...info } = check;
    return {
      ...info,
      // The connection checks are quick, and matter most when the server has none left to give.
      run: (limits) =>
        info.group === "connections"
          ? sampler.evenIfServerIsFull((pool, oid) => runOn(pool, check, limits, oid))
          : runOn(inspect, check, limits),
    };
  });
}
