import type { ConnectionCounts, ServerReading } from "../contracts/activity";
import type { Values } from "../contracts/monitoring";

export function serverTotal({ active, idle, idleInTransaction, hidden }: ConnectionCounts): number {
  return active + idle + idleInTransaction + hidden;
}

export function serverLevels({
  active,
  idle,
  idleInTransaction,
  hidden,
  max,
}: ServerReading): Values {
  return max === null ? {} : { active, idle, idleInTransaction, hidden, max };
}
