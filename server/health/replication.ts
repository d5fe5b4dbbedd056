import type { ServerDetails } from "../../contracts/activity";
import type { Database } from "../../contracts/engine";
import { COMMENT_MARKS, type Finding, type HealthCheck } from "../../contracts/health";
import type { StatePart } from "../../contracts/state";
import { formatDuration } from "../../lib/format";
import { contact } from "../databases/shared/activity";

/** Nothing tells a replica that has died from one that was retired, so each is missed for a day. */
const MISSED_MS = 24 * 60 * 60_000;

/** When each replica was last seen, by name. A server lists only those that are connected. */
export const ROSTER: StatePart<Map<string, number>> = {
  name: "replica roster",
  create: () => new Map(),
};

/** Replicas often share a name. */
function numbered(names: string[]): string[] {
  return names.map((name, index) => {
    const earlier = names.slice(0, index).filter((other) => other === name).length;
    return earlier ? `${name} (${earlier + 1})` : name;
  });
}

/** Notes who is connected, and gives those that no longer are. */
function callRoll(roster: Map<string, number>, names: string[], now: number): [string, number][] {
  const missing = [...roster].filter(([name]) => !names.includes(name));
  // A newcomer takes the place of one that is missing, as when a replica returns at a new address.
  const newcomers = names.filter((name) => !roster.has(name)).length;
  for (const [index, [name, seenAt]] of missing.entries())
    if (index < newcomers || now - seenAt > MISSED_MS) roster.delete(name);
  for (const name of names) roster.set(name, now);
  return missing.filter(([name]) => roster.has(name));
}

function vanishedReplicas({ state, capabilities }: Database, details: ServerDetails): Finding[] {
  if (!details.replicas) return [];
  const now = state.clock.now();
  return callRoll(state.get(ROSTER), numbered(details.replicas), now).map(([name, seenAt]) => ({
    severity: "fail",
    object: `replica ${name}`,
    message: `It is no longer connected. It was last seen ${formatDuration(now - seenAt)} ago.`,
    fix: `${COMMENT_MARKS[capabilities.language]} Start it, or mend the network to it. If it was retired, this clears after a day, or in local mode at a restart.`,
  }));
}

/** The faults of replication that show in one reading of the server. */
export function replicationFaults(database: Database, details: ServerDetails): Finding[] {
  return [...(details.replicationFaults ?? []), ...vanishedReplicas(database, details)];
}

/** Adds the replicas that have vanished to an engine's check, which sees only the present. */
export function rememberingReplicas(database: Database, check: HealthCheck): HealthCheck {
  if (check.id !== "replication-lag") return check;
  return {
    ...check,
    async run(limits) {
      const outcome = await check.run(limits);
      const vanished = vanishedReplicas(database, (await contact(database)).details);
      return { ...outcome, findings: [...vanished, ...outcome.findings] };
    },
  };
}
