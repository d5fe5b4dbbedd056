import type { ServedBy } from "../contracts/read-replicas";
import { formatDuration } from "./format";

/** A sentence or two on where a read ran. */
export function describeServedBy(servedBy: ServedBy): string {
  if (servedBy.server === "primary") return `Read from the primary. ${servedBy.why}`;
  const { address, lagMs } = servedBy;
  const age = lagMs ? `at most ${formatDuration(lagMs)} behind` : "up to date";
  return `Read from the replica ${address}, which was ${age}.`;
}
