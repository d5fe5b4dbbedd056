import type { InstanceState } from "../../../contracts/monitoring";
import { formatCount, formatDuration, formatLatency, plural } from "../../../lib/format";
import { serverTotal } from "../../../lib/pools";
import { exhibit, type Facts, LASTING_SECONDS, type Suspect, sumOf } from "./facts";

const NEARLY_FULL = 0.9;

const namesOf = (instances: InstanceState[]): string =>
  [...new Set(instances.map(({ application }) => application))].slice(0, 3).join(", ");

const isQueued = ({ recent }: InstanceState): boolean =>
  (recent.queuedSeconds ?? 0) >= LASTING_SECONDS;

/**
 * How many connections the server can give the applications: its limit, less what is reserved or
 * used by others.
 */
function roomFor({ server, instances, behindPooler }: Facts): number | undefined {
  if (!server?.max || behindPooler) return undefined;
  const others = Math.max(
    0,
    serverTotal(server) - sumOf(instances, ({ busy, idle }) => busy + idle),
  );
  return Math.max(0, server.max - server.details.reserved - others);
}

export function leak({ instances, sessions }: Facts): Suspect | undefined {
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
  const waiting = sumOf(affected, (instance) => instance.waiting);
  return {
    kind: "leak",
    severity: waiting ? "fail" : "warn",
    title: "Connections are leaking",
    summary: `${namesOf(affected)} took ${plural(count, "connection")} from its pool, and neither uses nor returns ${count === 1 ? "it" : "them"}.`,
    evidence: [
      oldest
        ? `The oldest was taken ${formatDuration(oldest.heldMs)} ago, and has run nothing for ${formatDuration(oldest.idleMs)}.`
        : "The pool calls them busy, yet it sends no queries and the server sees them idle.",
      ...(waiting
        ? [`${plural(waiting, "request waits", "requests wait")} for a connection meanwhile.`]
        : []),
    ],
    fix: `Release each connection in a finally block. A larger pool would only put off the outage.${oldest?.stack ? "" : " To see which code takes them, use instrument(pool, { stacks: true })."}`,
    exhibits: [
      ...exhibit("Where it was taken", oldest?.stack, false),
      ...exhibit("Its last statement", oldest?.lastShape),
    ],
  };
}

function whereFull({ instances, hiddenSessions }: Facts, count: number): string {
  const where = `Full on ${count} of ${plural(instances.length, "instance")}`;
  return hiddenSessions
    ? `${where}. A lock is not ruled out. ${hiddenSessions.why}`
    : `${where}, with no lock or leak to explain it.`;
}

export function poolTooSmall(facts: Facts): Suspect | undefined {
  // Connections that are held and not used are another fault, which is named as soon as it is
  // certain.
  const full = facts.instances.filter(
    (instance) => isQueued(instance) && instance.waiting + (instance.recent.waiting ?? 0) > 0,
  );
  const running = facts.sessions.filter(
    ({ state }) => state === "active" || state === "hidden",
  ).length;
  const isWorking = running > 0 || full.some(({ recent }) => recent.queries) || !facts.server;
  const [worst] = full.toSorted((a, b) => b.waiting - a.waiting);
  if (!worst || !isWorking) return undefined;
  const size = worst.max || worst.busy;
  const demand = Math.max(
    worst.busy + worst.waiting,
    (worst.recent.busy ?? 0) + (worst.recent.waiting ?? 0),
  );
  const room = roomFor(facts);
  const fits = room === undefined ? Infinity : Math.floor(room / facts.instances.length);
  // A queue is also a backlog, so it overstates what is needed.
  const wanted = Math.min(demand, 3 * size, fits);
  const { waitP95, queryP95, timeouts } = worst.recent;
  const costliest = facts.shapes().find(({ application }) => application === worst.application);
  return {
    kind: "pool-too-small",
    severity: "fail",
    title: "The pool is too small",
    summary: `${namesOf(full)} has ${formatCount(sumOf(full, ({ busy }) => busy))} of ${plural(
      sumOf(full, ({ max, busy }) => max || busy),
      "connection",
    )} busy, and ${plural(
      sumOf(full, ({ waiting }) => waiting),
      "request",
    )} waiting for one.`,
    evidence: [
      whereFull(facts, full.length),
      ...(waitP95 && queryP95
        ? [
            `At p95 a request waits ${formatLatency(waitP95)}, for a query that takes ${formatLatency(queryP95)}.`,
          ]
        : []),
      ...(timeouts ? [`${timeouts.toFixed(1)} requests a second give up waiting.`] : []),
    ],
    fix:
      wanted > size
        ? `Raise the pool from ${size} to ${wanted}${Number.isFinite(fits) ? `; the server has room for ${fits} an instance` : ""}. Or make the queries faster.`
        : `The server has no room for a larger pool. Make the queries faster, or ${facts.poolers ? "put a pooler in front of it" : "raise its limit"}.`,
    exhibits: exhibit("The query with the most time", costliest?.shape),
  };
}

export function poolerFull({ poolerPools, poolerQueuedSeconds }: Facts): Suspect | undefined {
  const [worst] = poolerPools.toSorted((a, b) => b.waiting - a.waiting);
  if (!worst?.waiting || poolerQueuedSeconds < LASTING_SECONDS) return undefined;
  return {
    kind: "pooler-full",
    severity: "fail",
    title: "The pooler is full",
    summary: `The pooler has ${worst.busy} of ${plural(worst.max, "server connection")} busy for ${worst.user}, and ${plural(worst.waiting, "client")} waiting for one.`,
    evidence: [
      `The longest has waited ${formatDuration(worst.longestWaitMs)}.`,
      `It runs in ${worst.mode} mode, for ${plural(worst.clients, "client")}.`,
    ],
    fix: `Raise its pool_size, or ${worst.mode === "session" ? "use transaction mode" : "shorten the transactions"}. Larger pools in the applications would not help.`,
    exhibits: [],
  };
}

export function serverFull({ server, poolers }: Facts): Suspect | undefined {
  if (!server?.max) return undefined;
  const usable = server.max - server.details.reserved;
  if (serverTotal(server) < usable * NEARLY_FULL) return undefined;
  return {
    kind: "server-full",
    severity: "fail",
    title: "The server is nearly full",
    summary: `${serverTotal(server)} connections are open, of the ${usable} that the server gives to applications.`,
    evidence: server.details.groups
      .slice(0, 3)
      .map(
        (group) =>
          `${group.application || group.user} holds ${serverTotal(group)} to ${group.database}, ${group.idle} of them idle.`,
      ),
    fix: `Shrink the largest pools, or ${poolers ? "put a pooler in front of the server" : "raise the server's limit"}.`,
    exhibits: [],
  };
}

export function overCommitted(facts: Facts): Suspect | undefined {
  const { server, instances } = facts;
  const room = roomFor(facts);
  const wanted = sumOf(instances, ({ max }) => max);
  if (!server?.max || room === undefined || wanted <= room) return undefined;
  const sizes = new Set(instances.map(({ max }) => max));
  const fits = Math.floor(room / instances.length);
  const count = plural(instances.length, "instance");
  return {
    kind: "over-committed",
    severity: "warn",
    title: "The pools can outgrow the server",
    summary: `${sizes.size === 1 ? `${count} × a pool of ${[...sizes][0]}` : `The pools of ${count}`} may open ${formatCount(wanted)} connections, and the server has room for ${room}.`,
    evidence: [
      `Its limit is ${server.max}, of which ${server.details.reserved} are reserved and ${server.max - server.details.reserved - room} are used by others.`,
    ],
    fix: fits
      ? `A pool of ${fits} an instance fits. Go lower if a deploy runs old and new instances side by side.`
      : `Not even one connection an instance fits. ${facts.poolers ? "Put a pooler in front of the server" : "Raise the server's limit"}.`,
    exhibits: [],
  };
}
