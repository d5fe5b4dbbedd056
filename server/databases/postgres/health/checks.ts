import type { HealthCheck } from "../../../../contracts/health";
import { readTransaction } from "../connection/transaction";
import type { PostgresConnections } from "../pools";
import { bloat } from "./bloat";
import { cacheHitRate } from "./cache-hit-rate";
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

const CHECKS = [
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

export function createHealthChecks({ inspect, monitor }: PostgresConnections): HealthCheck[] {
  return CHECKS.map(({ run, blindness, ...info }) => ({
    ...info,
    // These are quick, and matter most when the server has no connection left to give.
    run: (limits) =>
      readTransaction(
        info.group === "connections" ? monitor : inspect,
        { timeoutMs: TIMEOUT_MS },
        async (session) => {
          await session.run(`SET LOCAL lock_timeout = ${LOCK_TIMEOUT_MS}`);
          const unseen = await blindness?.(session);
          return unseen ? { summary: unseen.why, findings: [], unseen } : run(session, limits);
        },
      ),
  }));
}
