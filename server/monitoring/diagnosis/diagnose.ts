import type { Diagnosis, Effect } from "../../../contracts/monitoring";
import { serverTotal } from "../../../lib/pools";
import { asEffect, symptomsOf } from "./effects";
import { connectionsFail, errorsRun, failingRequests } from "./errors";
import type { Facts, Holder, Suspect } from "./facts";
import {
  poolerClientsFull,
  poolerDown,
  poolerFull,
  poolerStalled,
  reachedClientLimit,
} from "./pooler";
import { applicationPoolFull, leak } from "./pools";
import { queueEvidence, TELLING_SHARE } from "./queue";
import { loginLimitReached, outage, overCommitted, replicationBroken, serverFull } from "./server";
import { idleInTransaction, lockQueue, lockWaits, slowQueries } from "./sessions";

/** What is left to blame for a queue or for errors when nothing deeper is found. */
const LAST_RESORTS: Diagnosis["kind"][] = [
  "pooler-stalled",
  "slow-queries",
  "pooler-full",
  "pool-too-small",
  "pool-full",
  "errors",
];

/** Whether the queues and errors of this moment have a cause other than themselves. */
export const hasDeepCause = ([root]: Diagnosis[]): boolean =>
  root !== undefined && root.effects.length > 0 && !LAST_RESORTS.includes(root.kind);

const finish = (suspect: Suspect, effects: Effect[] = []): Diagnosis => ({
  ...suspect,
  key: suspect.kind,
  effects,
});

/** The one with the most connections first. */
function holdersIn(facts: Facts): Holder[] {
  const lock = lockQueue(facts) ?? lockWaits(facts);
  return [lock, idleInTransaction(facts, lock?.suspect.culprit?.id), leak(facts)]
    .filter((holder) => holder !== undefined)
    .sort((a, b) => b.connections - a.connections);
}

/** The limits that are reached, each with the connections that count against it. */
function limitsIn(facts: Facts): { suspect: Suspect; used: number }[] {
  const { server } = facts;
  const full = serverFull(facts);
  const refusing = poolerClientsFull(facts);
  return [
    ...(full && server?.max ? [{ suspect: full, used: serverTotal(server) }] : []),
    ...(refusing ? [{ suspect: refusing, used: reachedClientLimit(facts)?.used ?? 0 }] : []),
  ];
}

function lastResort(facts: Facts): Suspect | undefined {
  if (facts.isDraining) return undefined;
  const stalled = facts.isRecovering ? undefined : poolerStalled(facts);
  const errors = facts.isRecovering ? undefined : failingRequests(facts);
  return stalled ?? slowQueries(facts) ?? poolerFull(facts) ?? errors ?? applicationPoolFull(facts);
}

interface Root {
  suspect: Suspect;
  /** The other suspects that it accounts for. */
  explained: Suspect[];
}

function rootIn(
  facts: Facts,
  holders: Holder[],
  limits: ReturnType<typeof limitsIn>,
): Root | undefined {
  const down = poolerDown(facts);
  if (down) return { suspect: down, explained: [] };

  const filledBy = ({ connections, explainsQueue }: Holder): Suspect[] =>
    limits
      // Behind a stuck pooler, waiting clients fill its list of clients too.
      .filter(
        ({ suspect, used }) =>
          connections >= used * TELLING_SHARE ||
          (explainsQueue && suspect.kind === "pooler-clients-full"),
      )
      .map(({ suspect }) => suspect);
  const holder = holders.find((one) => one.explainsQueue || filledBy(one).length > 0);
  if (holder) return { suspect: holder.suspect, explained: filledBy(holder) };

  // A server that is only nearly full is not why a pool is full.
  const loginsFail = connectionsFail(facts.traffic) || poolerStalled(facts) !== undefined;
  const reached = limits.find(
    ({ suspect }) => loginsFail || suspect.kind === "pooler-clients-full",
  );
  const refusing = reached?.suspect ?? (loginsFail ? loginLimitReached(facts) : undefined);
  // Statements that give up on a lock fail, and leave no queue.
  const lock = holders.find(({ suspect }) => suspect.kind === "lock-queue");
  const timingOut = errorsRun(facts.traffic) && !connectionsFail(facts.traffic) ? lock : undefined;
  const suspect = refusing ?? timingOut?.suspect ?? lastResort(facts);
  return suspect && { suspect, explained: [] };
}

/** A holder is only a warning until requests suffer from it. */
function asRoot({ suspect, explained }: Root, holders: Holder[], facts: Facts): Diagnosis {
  const effects = [...explained.map(asEffect), ...symptomsOf(suspect, facts)];
  if (!holders.some((holder) => holder.suspect === suspect)) return finish(suspect, effects);
  const evidence = [...suspect.evidence, ...queueEvidence(facts)];
  return finish({ ...suspect, severity: "fail", evidence }, effects);
}

/**
 * The root cause comes first, with all that follows from it as its effects. After it come the
 * faults that have nothing to do with it, the worst first.
 */
export function diagnose(facts: Facts): Diagnosis[] {
  const unreachable = outage(facts);
  if (unreachable) return [finish(unreachable, symptomsOf(unreachable, facts))];

  const holders = holdersIn(facts);
  const limits = limitsIn(facts);
  const root = rootIn(facts, holders, limits);
  const isServerFull = limits.some(({ suspect }) => suspect.kind === "server-full");
  const unrelated = [
    ...[...holders, ...limits].map(({ suspect }) => suspect),
    facts.isRecovering ? undefined : replicationBroken(facts),
    isServerFull ? undefined : overCommitted(facts),
  ]
    .filter((suspect) => suspect !== undefined)
    .filter((suspect) => suspect !== root?.suspect && !root?.explained.includes(suspect))
    .sort((a, b) => Number(b.severity === "fail") - Number(a.severity === "fail"))
    .map((suspect) => finish(suspect));
  return root ? [asRoot(root, holders, facts), ...unrelated] : unrelated;
}
