import type { HealthCheck } from "../../../../contracts/health";
import type { MongoConnections } from "../pools";
import { connections } from "./connections";
import { longOperations } from "./long-operations";
import { redundantIndexes } from "./redundant-indexes";
import { replicaSet } from "./replica-set";
import { replicationLag } from "./replication-lag";
import { unusedIndexes } from "./unused-indexes";

/** The ping is the reachability check, which every engine has. */
const CHECKS = [
  connections,
  longOperations,
  redundantIndexes,
  unusedIndexes,
  replicaSet,
  replicationLag,
];

export function createHealthChecks({ main }: MongoConnections): HealthCheck[] {
  return CHECKS.map(({ run, ...info }) => ({ ...info, run: (limits) => run(main, limits) }));
}
