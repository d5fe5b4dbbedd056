import type { HeldByApplication, IncidentMigration, IncidentSummary } from "../contracts/incidents";
import { formatDuration } from "./format";

export function incidentLength(incident: IncidentSummary): string {
  const { startedAt, endedAt, lastSeenAt, interrupted } = incident;
  if (endedAt === null) return `${formatDuration(lastSeenAt + 1000 - startedAt)} so far`;
  return `${interrupted ? "at least " : ""}${formatDuration(endedAt - startedAt)}`;
}

export const INTERRUPTED =
  "The studio stopped watching before this was over, so its real end is not known.";

export const MIGRATION_STATES: Record<IncidentMigration["state"], string> = {
  applied: "Applied",
  running: "Running",
  failed: "Failed",
  "rolled-back": "Rolled back",
};

/** "40.0 s before it began". */
export function migrationTiming(
  { at, notBefore }: IncidentMigration,
  { startedAt }: IncidentSummary,
): string {
  if (notBefore !== undefined && notBefore < startedAt && at >= startedAt)
    return `at most ${formatDuration(startedAt - notBefore)} before it began`;
  const about = notBefore === undefined ? "" : "about ";
  return `${about}${formatDuration(Math.abs(startedAt - at))} ${at > startedAt ? "after" : "before"} it began`;
}

/** One for each place in an application that took connections, with the longest held of them. */
export function heldByStack(held: HeldByApplication[]): (HeldByApplication & { count: number })[] {
  const places = new Map<string, HeldByApplication & { count: number }>();
  for (const one of held.toSorted((a, b) => a.heldMs - b.heldMs)) {
    const key = `${one.application} ${one.stack}`;
    places.set(key, { ...one, count: (places.get(key)?.count ?? 0) + 1 });
  }
  return [...places.values()].sort((a, b) => b.count - a.count);
}
