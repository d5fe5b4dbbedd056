import type { PoolerLimit, PoolerPool } from "../../../contracts/activity";
import { formatDuration, plural } from "../../../lib/format";
import { isPassingFault } from "../../databases/shared/connect-retry";
import type { Facts, Suspect } from "./facts";
import { isPoolerQueued, reasonToHoldOff, waitingPools } from "./queue";
import { spareConnections } from "./server";

const isReached = ({ used, max }: PoolerLimit): boolean => used >= max;

/** A console that refuses the login is up, so that only hides the pooler. */
export function poolerDown({ poolerError }: Facts): Suspect | undefined {
  if (!poolerError || !isPassingFault(poolerError.code)) return undefined;
  return {
    kind: "pooler-unreachable",
    severity: "fail",
    title: "The pooler cannot be reached",
    summary: `${poolerError.message} ${poolerError.why}`,
    evidence: ["The database itself answers."],
    fix: "Start the pooler, or mend the network to it. If it has moved, correct poolerUrl.",
    exhibits: [],
  };
}

/** The limit on clients that is reached. The pooler's overall limit counts every database's. */
export function reachedClientLimit({ poolerPools }: Facts): PoolerLimit | undefined {
  return poolerPools
    .flatMap(({ limits = [], ours }) => limits.filter(({ scope }) => ours || scope === "pooler"))
    .find((limit) => limit.counts === "clients" && isReached(limit));
}

export function poolerClientsFull(facts: Facts): Suspect | undefined {
  const limit = reachedClientLimit(facts);
  if (!limit) return undefined;
  return {
    kind: "pooler-clients-full",
    severity: "fail",
    title: "The pooler turns clients away",
    summary: `${plural(limit.used, "client is", "clients are")} connected to the pooler, and its ${limit.name} is ${limit.max}. It refuses every new connection.`,
    evidence: facts.poolerPools
      .filter(({ clients }) => clients > 0)
      .sort((a, b) => b.clients - a.clients)
      .slice(0, 3)
      .map(({ user, clients, database }) => `${user} holds ${clients} to ${database}.`),
    fix: `Raise ${limit.name}, which costs the server nothing, or close the clients that are not needed. Larger pools would not help.`,
    exhibits: [],
  };
}

/** The limit that keeps a pool from opening another connection to the server. */
function bindingLimit(pool: PoolerPool): PoolerLimit | undefined {
  const own: PoolerLimit = {
    name: "pool_size",
    counts: "servers",
    scope: "pool",
    used: pool.busy + pool.idle - (pool.connecting ?? 0),
    max: pool.max || Infinity,
  };
  // The wider limit first: while that is reached, a larger pool_size changes nothing.
  return [...(pool.limits ?? []), own].find(
    (limit) => limit.counts === "servers" && isReached(limit),
  );
}

const longestWait = ({ longestWaitMs }: PoolerPool): string =>
  `The longest has waited ${formatDuration(longestWaitMs)}.`;

/** Clients wait although no limit is reached. */
export function poolerStalled(facts: Facts): Suspect | undefined {
  const [worst] = waitingPools(facts);
  if (!worst || !isPoolerQueued(facts)) return undefined;
  if (!worst.isPaused && (bindingLimit(worst) || worst.idle > 0)) return undefined;
  const clients = plural(worst.waiting, "client waits", "clients wait");
  const stalled = {
    kind: "pooler-stalled" as const,
    severity: "fail" as const,
    evidence: [longestWait(worst)],
    exhibits: [],
  };
  if (worst.isPaused)
    return {
      ...stalled,
      title: "The pooler is paused",
      summary: `${clients} at the pooler, which has paused ${worst.database}.`,
      fix: `When the maintenance is over, run RESUME ${worst.database} in its admin console.`,
    };
  return {
    ...stalled,
    title: "The pooler gets no connection to the server",
    summary: `${clients} at the pooler. It has room for more connections to the server as ${worst.user}, yet opens none.`,
    fix: "Read the pooler's log, which says why. Check its address for the server, the role's password, and the role's connection limit.",
  };
}

function poolerAdvice(facts: Facts, pool: PoolerPool, limit: PoolerLimit): string {
  const other = pool.mode === "session" ? "use transaction mode" : "shorten the transactions";
  if (spareConnections(facts) === 0)
    return `The server has no room for more connections, so ${other}.`;
  const needless = limit.scope === "pool" ? "Larger pools" : "A larger pool_size, or larger pools";
  return `Raise its ${limit.name}, or ${other}. ${needless} in the applications would not help.`;
}

export function poolerFull(facts: Facts): Suspect | undefined {
  const [worst] = waitingPools(facts);
  const limit = worst && bindingLimit(worst);
  if (!worst || !limit || !isPoolerQueued(facts)) return undefined;
  const waiting = `${plural(worst.waiting, "client")} waiting for one`;
  return {
    kind: "pooler-full",
    severity: "fail",
    title: "The pooler is full",
    summary:
      limit.scope === "pool"
        ? `The pooler has ${worst.busy} of ${plural(worst.max, "server connection")} busy for ${worst.user}, and ${waiting}.`
        : `The pooler has ${plural(limit.used, "server connection")} open, which is all that its ${limit.name} of ${limit.max} allows, and ${waiting}.`,
    evidence: [
      longestWait(worst),
      `It runs in ${worst.mode} mode, for ${plural(worst.clients, "client")}.`,
    ],
    fix: reasonToHoldOff(facts) ?? poolerAdvice(facts, worst, limit),
    exhibits: [],
  };
}
