import type { SessionInfo } from "../../../contracts/activity";
import type { Diagnosis } from "../../../contracts/monitoring";
import { formatCount, formatDuration, plural } from "../../../lib/format";
import {
  blockingTrees,
  describeLock,
  holderName,
  sessionName,
  waitersOf,
} from "../../../lib/sessions";
import { exhibit, type Facts, type Holder, type Suspect } from "./facts";
import { hasLastingQueue, shareOfFullPools, TELLING_SHARE } from "./queue";

const LOCK_WAIT_SECONDS = 2;
const IDLE_SECONDS = 5;
/** Longer than the pause between two statements of a healthy transaction. */
const PAUSE_SECONDS = 0.3;
const SLOW_SECONDS = 1;
const MOST = 0.5;

const duration = (seconds: number | null): string => formatDuration((seconds ?? 0) * 1000);

/** Short waits are harmless one by one, but not when they take up most of a pool that stays full. */
const crowds = (facts: Facts, sessions: SessionInfo[]): boolean =>
  hasLastingQueue(facts) && shareOfFullPools(facts, sessions) > MOST;

function asHolder(facts: Facts, sessions: SessionInfo[], suspect: Suspect): Holder {
  const explainsQueue = shareOfFullPools(facts, sessions) >= TELLING_SHARE;
  return { suspect, connections: sessions.length, explainsQueue };
}

const byLongest = (a: SessionInfo, b: SessionInfo): number =>
  (b.stateSeconds ?? 0) - (a.stateSeconds ?? 0);

function stackOf({ instances }: Facts, session: SessionInfo | undefined): Diagnosis["exhibits"] {
  const held = instances
    .flatMap((instance) => instance.held ?? [])
    .find(({ pid }) => String(pid) === session?.id);
  return exhibit("Where its connection was taken", held?.stack, false);
}

export function lockQueue(facts: Facts): Holder | undefined {
  const blocked = facts.sessions.filter(({ blockedBy }) => blockedBy.length > 0);
  const isCrowded = crowds(facts, blocked);
  const hasLasted = ({ stateSeconds }: SessionInfo): boolean =>
    isCrowded || (stateSeconds ?? 0) >= LOCK_WAIT_SECONDS;
  const tree = blockingTrees(facts.sessions).find((root) => waitersOf(root).some(hasLasted));
  const first = tree?.blocked[0]?.session;
  if (!tree || !first) return undefined;
  const waiters = waitersOf(tree);
  const holder = tree.session;
  const name = holderName(tree);
  const isIdle = holder?.state === "idle-in-transaction";
  const relay = tree.blocked.find(
    ({ blocked }) => blocked.length > 0 && first.lock?.mode !== "a row lock",
  )?.session;
  const longest = Math.max(...waiters.map(({ stateSeconds }) => stateSeconds ?? 0));
  return asHolder(facts, holder ? [holder, ...blocked] : blocked, {
    kind: "lock-queue",
    severity: waiters.length > 1 ? "fail" : "warn",
    title: "Queued behind one lock",
    summary: `${plural(waiters.length, "statement is", "statements are")} queued behind one lock${first.lock?.object ? ` on ${first.lock.object}` : ""}, held by ${name}.`,
    evidence: [
      ...(holder?.transactionSeconds
        ? [
            `Its transaction has been open for ${duration(holder.transactionSeconds)}${isIdle ? ", and is running nothing" : ""}.`,
          ]
        : []),
      ...(longest ? [`The longest has waited ${duration(longest)}.`] : []),
      ...(relay
        ? [
            `First in line is ${sessionName(relay)}, which wants ${describeLock(relay)}. Others wait behind its request.`,
          ]
        : []),
    ],
    fix: `End that transaction${relay ? `, or cancel session ${relay.id}` : ""}. A larger pool would only lengthen the queue.`,
    exhibits: [
      ...exhibit(isIdle ? "The holder's last statement" : "The holder's statement", holder?.query),
      ...stackOf(facts, holder),
    ],
    culprit: holder,
  });
}

/** For a server that says who waits, but not for whom. */
export function lockWaits(facts: Facts): Holder | undefined {
  const waiting = facts.sessions.filter(({ lock, blockedBy }) => lock && !blockedBy.length);
  const least = crowds(facts, waiting) ? 0 : LOCK_WAIT_SECONDS;
  const waiters = waiting
    .filter(({ stateSeconds }) => (stateSeconds ?? 0) >= least)
    .sort(byLongest);
  const [oldest] = waiters;
  if (!oldest) return undefined;
  const noun = facts.lists === "session" ? "statement" : "operation";
  return asHolder(facts, waiting, {
    kind: "lock-queue",
    severity: "warn",
    title: "Waiting for locks",
    summary: `${plural(waiters.length, `${noun} waits`, `${noun}s wait`)} for a lock.`,
    evidence: [
      `The oldest began ${duration(oldest.stateSeconds)} ago, and wants ${describeLock(oldest)}.`,
    ],
    fix: `${facts.unnamedHolders?.why ?? "The server does not name the holder."} Look under Activity for an older ${noun}, such as an index build, or for a transaction left open.`,
    exhibits: [
      ...exhibit("The oldest that waits", oldest.query),
      ...exhibit("To have the server name the holder", facts.unnamedHolders?.fix, false),
    ],
  });
}

/** `explained` is the session that another diagnosis already blames. */
export function idleInTransaction(facts: Facts, explained: string | undefined): Holder | undefined {
  const idleFor = (seconds: number): SessionInfo[] =>
    facts.sessions
      .filter(({ id, state }) => state === "idle-in-transaction" && id !== explained)
      .filter(({ stateSeconds }) => (stateSeconds ?? 0) >= seconds)
      .sort(byLongest);
  const pausing = idleFor(PAUSE_SECONDS);
  const idle = crowds(facts, pausing) ? pausing : idleFor(IDLE_SECONDS);
  const [oldest] = idle;
  if (!oldest) return undefined;
  const applications = [...new Set(idle.map(({ application, user }) => application ?? user))]
    .slice(0, 3)
    .join(", ");
  return asHolder(facts, idle, {
    kind: "idle-in-transaction",
    severity: "warn",
    title: "Idle in transaction",
    summary: `${formatCount(idle.length)} of ${applications}'s connections ${idle.length === 1 ? "sits" : "sit"} in an open transaction and ${idle.length === 1 ? "runs" : "run"} nothing.`,
    evidence: [
      `The oldest, ${sessionName(oldest)}, has been idle for ${duration(oldest.stateSeconds)}, and keeps its locks.`,
    ],
    fix: "Commit or roll back on every path, and keep slow calls outside the transaction.",
    exhibits: [
      ...exhibit("Its last statement", oldest.query),
      ...stackOf(facts, oldest),
      ...exhibit(
        "To have the server end such sessions",
        oldest.user && facts.idleTransactionGuard?.(oldest.user),
      ),
    ],
    culprit: oldest,
  });
}

/**
 * Statements that keep the server working would only slow each other down in a larger pool. One
 * that sleeps, or waits for a lock or for its client, costs the server nothing, and is left out.
 */
export function slowQueries(facts: Facts): Suspect | undefined {
  const isUsuallySlow = facts.instances.some(
    ({ waiting, recent }) => waiting && (recent.queryP50 ?? 0) >= SLOW_SECONDS * 1000,
  );
  const slow = facts.sessions
    .filter(({ state, lock }) => state === "active" && !lock)
    .filter(({ waitEvent }) => !/sleep|^(Client|Activity):/i.test(waitEvent ?? ""))
    .filter(({ stateSeconds }) => isUsuallySlow || (stateSeconds ?? 0) >= SLOW_SECONDS)
    .sort(byLongest);
  const [slowest] = slow;
  if (!slowest || !crowds(facts, slow)) return undefined;
  const noun = facts.lists === "session" ? "statement" : "operation";
  return {
    kind: "slow-queries",
    severity: "fail",
    title: "Slow queries hold the connections",
    summary: `${plural(slow.length, `slow ${noun} keeps`, `slow ${noun}s keep`)} the server working, on most of the pool's connections.`,
    evidence: [
      `The slowest, in ${sessionName(slowest)}, has run for ${duration(slowest.stateSeconds)}, and waits for no lock.`,
    ],
    fix: `Make that ${noun} faster, as with an index, or give it a time limit. A larger pool would only run more of them at once.`,
    exhibits: exhibit("The slowest", slowest.query),
    culprit: slowest,
  };
}
