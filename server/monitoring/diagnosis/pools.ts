import type { InstanceState } from "../../../contracts/monitoring";
import { formatCount, formatDuration, formatLatency, plural } from "../../../lib/format";
import { exhibit, type Facts, type Holder, namesOf, type Suspect, sumOf } from "./facts";
import { isQueued, reasonToHoldOff, shareOfFullPools, TELLING_SHARE, waitingPools } from "./queue";
import { roomFor, spareConnections } from "./server";

export function leak({ instances, sessions }: Facts): Holder | undefined {
  // Taken, outside any transaction, and silent for most of that time.
  const leakedOf = ({ held }: InstanceState): NonNullable<typeof held> =>
    (held ?? []).filter(
      ({ inTransaction, idleMs, heldMs }) => !inTransaction && idleMs > heldMs / 2,
    );
  // One such connection is often deliberate, as for LISTEN, so alone it counts only once it makes
  // others wait.
  const leaking = instances.filter(
    (instance) => leakedOf(instance).length > (isQueued(instance) ? 0 : 1),
  );
  // Metrics that name no held connections still betray a leak: a full pool that sends nothing to an
  // idle server.
  const serverIsIdle = sessions.length > 0 && sessions.every(({ state }) => state === "idle");
  const silent = instances.filter(
    (instance) =>
      !instance.held && serverIsIdle && isQueued(instance) && instance.recent.queries === 0,
  );
  const affected = [...leaking, ...silent];
  if (affected.length === 0) return undefined;
  const leaked = leaking.flatMap(leakedOf).sort((a, b) => b.heldMs - a.heldMs);
  const [oldest] = leaked;
  const count = leaked.length + sumOf(silent, ({ busy }) => busy);
  const suspect: Suspect = {
    kind: "leak",
    severity: "warn",
    title: "Connections are leaking",
    summary: `${namesOf(affected)} took ${plural(count, "connection")} from its pool, and neither uses nor returns ${count === 1 ? "it" : "them"}.`,
    evidence: [
      oldest
        ? `The oldest was taken ${formatDuration(oldest.heldMs)} ago, and has run nothing for ${formatDuration(oldest.idleMs)}.`
        : "The pool calls them busy, yet it sends no queries and the server sees them idle.",
    ],
    fix: `Release each connection in a finally block. A larger pool would only put off the outage.${oldest?.stack ? "" : " To see which code takes them, use instrument(pool, { stacks: true })."}`,
    exhibits: [
      ...exhibit("Where it was taken", oldest?.stack, false),
      ...exhibit("Its last statement", oldest?.lastShape),
    ],
  };
  const explainsQueue =
    silent.length > 0 ||
    leaking.some((one) => one.waiting > 0 && leakedOf(one).length >= one.busy * TELLING_SHARE);
  return { suspect, connections: count, explainsQueue };
}

/**
 * Connections that are held and not used are another fault, which is named as soon as it is
 * certain.
 */
function isWorking(facts: Facts): boolean {
  const { sessions, traffic, caveats } = facts;
  const running = sessions.filter(({ state }) => state === "active" || state === "hidden");
  const isStuck = sessions.filter(({ lock, state }) => lock || state === "idle-in-transaction");
  if (shareOfFullPools(facts, isStuck) > 0.5 && !traffic.at(-1)?.queries) return false;
  return (
    shareOfFullPools(facts, running) >= TELLING_SHARE ||
    Boolean(traffic.at(-1)?.queries) ||
    caveats.some(({ kind }) => kind === "sessions" || kind === "server" || kind === "pooler")
  );
}

function sizeAdvice(facts: Facts, worst: InstanceState): string {
  const size = worst.max || worst.busy;
  const demand = Math.max(
    worst.busy + worst.waiting,
    (worst.recent.busy ?? 0) + (worst.recent.waiting ?? 0),
  );
  const room = roomFor(facts);
  const { length } = facts.instances;
  // The limit of a role or of the database may be nearer than the server's.
  const spare = facts.server?.details.limits?.length ? spareConnections(facts) : undefined;
  const most = Math.min(room ?? Infinity, size * length + (spare ?? Infinity));
  const fits = room === undefined ? Infinity : Math.floor(most / length);
  // A queue is also a backlog, so it overstates what is needed.
  const wanted = Math.min(demand, 3 * size, fits);
  if (wanted <= size)
    return `The server has no room for a larger pool. Make the queries faster, or ${facts.poolers ? "put a pooler in front of it" : "raise its limit"}.`;
  return `Raise the pool from ${size} to ${wanted}${Number.isFinite(fits) ? `; the server has room for ${fits} an instance` : ""}. Or make the queries faster.`;
}

/** The pool is called too small only when everything else has been ruled out. */
export function applicationPoolFull(facts: Facts): Suspect | undefined {
  const full = facts.instances.filter((one) => isQueued(one) && one.busy >= Math.max(1, one.max));
  const [worst] = full.toSorted((a, b) => b.waiting - a.waiting);
  if (!worst || !isWorking(facts) || waitingPools(facts).length > 0) return undefined;
  const { waitP95, queryP95, timeouts } = worst.recent;
  const costliest = facts.shapes().find(({ application }) => application === worst.application);
  const doubt = reasonToHoldOff(facts);
  const isBlind = facts.caveats.some(({ kind }) => kind === "sessions");
  const unseen = isBlind ? " A lock is not ruled out." : "";
  const where = `Full on ${full.length} of ${plural(facts.instances.length, "instance")}`;
  const busy = formatCount(sumOf(full, (one) => one.busy));
  const size = sumOf(full, (one) => one.max || one.busy);
  const waiting = sumOf(full, (one) => one.waiting);
  return {
    kind: doubt ? "pool-full" : "pool-too-small",
    severity: "fail",
    title: doubt ? "The pool is full, and the cause is not known" : "The pool is too small",
    summary: `${namesOf(full)} has ${busy} of ${plural(size, "connection")} busy, and ${plural(waiting, "request")} waiting for one.`,
    evidence: [
      doubt ? `${where}.${unseen}` : `${where}, with no lock or leak to explain it.`,
      ...(waitP95 && queryP95
        ? [
            `At p95 a request waits ${formatLatency(waitP95)}, for a query that takes ${formatLatency(queryP95)}.`,
          ]
        : []),
      ...(timeouts ? [`${timeouts.toFixed(1)} requests a second give up waiting.`] : []),
    ],
    fix: doubt ?? sizeAdvice(facts, worst),
    exhibits: exhibit("The query with the most time", costliest?.shape),
  };
}
