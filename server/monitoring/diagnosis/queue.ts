import type { PoolerPool, SessionInfo } from "../../../contracts/activity";
import type { InstanceState } from "../../../contracts/monitoring";
import { plural } from "../../../lib/format";
import { type Facts, LASTING_SECONDS, sumOf } from "./facts";

/** Something that holds this share of a full pool is why it is full. */
export const TELLING_SHARE = 0.25;

/** Requests wait now, and have done so for a while. */
export const isQueued = ({ waiting, recent }: InstanceState): boolean =>
  waiting > 0 && (recent.queuedSeconds ?? 0) >= LASTING_SECONDS;

export const waitingInstances = ({ instances }: Facts): InstanceState[] =>
  instances.filter(({ waiting }) => waiting > 0);

/** This database's, with the longest queue first. */
export const waitingPools = ({ poolerPools }: Facts): PoolerPool[] =>
  poolerPools.filter(({ ours, waiting }) => ours && waiting).sort((a, b) => b.waiting - a.waiting);

export const isPoolerQueued = (facts: Facts): boolean =>
  waitingPools(facts).length > 0 && facts.poolerQueuedSeconds >= LASTING_SECONDS;

export const hasLastingQueue = (facts: Facts): boolean =>
  isPoolerQueued(facts) || facts.instances.some(isQueued);

/** Leaves out other programs' sessions, where the waiting applications' own can be told by name. */
function ofWaitingApplications(facts: Facts, sessions: SessionInfo[]): SessionInfo[] {
  const names = new Set(waitingInstances(facts).map(({ application }) => application));
  const isTheirs = ({ application }: SessionInfo): boolean => names.has(application ?? "");
  return facts.sessions.some(isTheirs) ? sessions.filter(isTheirs) : sessions;
}

/** How much these sessions hold of the pools at which requests wait. 0 when none wait. */
export function shareOfFullPools(facts: Facts, sessions: SessionInfo[]): number {
  const pools = waitingPools(facts);
  const held = pools.length
    ? sessions.filter(({ user }) => pools.some((pool) => (pool.serverUser ?? pool.user) === user))
    : ofWaitingApplications(facts, sessions);
  const full: { busy: number }[] = pools.length ? pools : waitingInstances(facts);
  const busy = sumOf(full, (pool) => pool.busy);
  return busy ? held.length / busy : 0;
}

export function queueEvidence(facts: Facts): string[] {
  const waiting =
    sumOf(facts.instances, (instance) => instance.waiting) +
    sumOf(waitingPools(facts), (pool) => pool.waiting);
  return waiting
    ? [`${plural(waiting, "request waits", "requests wait")} for a connection meanwhile.`]
    : [];
}

/** What to say in place of advising a larger pool. Undefined when nothing speaks against one. */
export function reasonToHoldOff({ caveats }: Facts): string | undefined {
  if (caveats.length === 0) return undefined;
  const reasons = caveats.slice(0, 2).map(({ why }) => why);
  return `Settle this before you change any pool's size: ${reasons.join(" ")}`;
}
