import type { Diagnosis } from "../../../contracts/monitoring";
import type { Facts } from "./facts";
import { leak, overCommitted, poolerFull, poolTooSmall, serverFull } from "./pools";
import { idleInTransaction, lockQueue, lockWaits } from "./sessions";

/** The worst first. A full pool is blamed on its size only when nothing else explains it. */
export function diagnose(facts: Facts): Diagnosis[] {
  const lock = lockQueue(facts) ?? lockWaits(facts);
  const causes = [lock, idleInTransaction(facts, lock?.culprit?.id), leak(facts)];
  const size = causes.some(Boolean) ? undefined : (poolerFull(facts) ?? poolTooSmall(facts));
  return [...causes, size, serverFull(facts), overCommitted(facts)]
    .filter((diagnosis) => diagnosis !== undefined)
    .map((suspect) => ({ ...suspect, key: suspect.kind, effects: [] }))
    .sort((a, b) => Number(b.severity === "fail") - Number(a.severity === "fail"));
}
