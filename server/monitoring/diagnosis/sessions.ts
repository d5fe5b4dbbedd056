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
import { exhibit, type Facts, type Suspect, sumOf } from "./facts";

const LOCK_WAIT_SECONDS = 2;
const IDLE_SECONDS = 5;

const duration = (seconds: number | null): string => formatDuration((seconds ?? 0) * 1000);

function poolEvidence({ instances }: Facts): string[] {
  const waiting = sumOf(instances, (instance) => instance.waiting);
  return waiting
    ? [`${plural(waiting, "request waits", "requests wait")} for a connection meanwhile.`]
    : [];
}

function stackOf({ instances }: Facts, session: SessionInfo | undefined): Diagnosis["exhibits"] {
  const held = instances
    .flatMap((instance) => instance.held ?? [])
    .find(({ pid }) => String(pid) === session?.id);
  return exhibit("Where its connection was taken", held?.stack, false);
}

export function lockQueue(facts: Facts): Suspect | undefined {
  const hasLasted = ({ stateSeconds }: SessionInfo): boolean =>
    (stateSeconds ?? 0) >= LOCK_WAIT_SECONDS;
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
  const queued = poolEvidence(facts);
  return {
    kind: "lock-queue",
    severity: queued.length || waiters.length > 1 ? "fail" : "warn",
    title: "Queued behind one lock",
    summary: `${plural(waiters.length, "statement is", "statements are")} queued behind one lock${first.lock?.object ? ` on ${first.lock.object}` : ""}, held by ${name}.`,
    evidence: [
      ...(holder?.transactionSeconds
        ? [
            `Its transaction has been open for ${duration(holder.transactionSeconds)}${isIdle ? ", and is running nothing" : ""}.`,
          ]
        : []),
      `The longest has waited ${duration(Math.max(...waiters.map(({ stateSeconds }) => stateSeconds ?? 0)))}.`,
      ...(relay
        ? [
            `First in line is ${sessionName(relay)}, which wants ${describeLock(relay)}. Others wait behind its request.`,
          ]
        : []),
      ...queued,
    ],
    fix: `End that transaction${relay ? `, or cancel session ${relay.id}` : ""}. A larger pool would only lengthen the queue.`,
    exhibits: [
      ...exhibit(isIdle ? "The holder's last statement" : "The holder's statement", holder?.query),
      ...stackOf(facts, holder),
    ],
    culprit: holder,
  };
}

/** For a server that says who waits, but not for whom. */
export function lockWaits(facts: Facts): Suspect | undefined {
  const waiters = facts.sessions
    .filter(
      ({ lock, blockedBy, stateSeconds }) =>
        lock && !blockedBy.length && (stateSeconds ?? 0) >= LOCK_WAIT_SECONDS,
    )
    .sort((a, b) => (b.stateSeconds ?? 0) - (a.stateSeconds ?? 0));
  const [oldest] = waiters;
  if (!oldest) return undefined;
  const queued = poolEvidence(facts);
  const noun = facts.lists === "session" ? "statement" : "operation";
  return {
    kind: "lock-queue",
    severity: queued.length ? "fail" : "warn",
    title: "Waiting for locks",
    summary: `${plural(waiters.length, `${noun} waits`, `${noun}s wait`)} for a lock.`,
    evidence: [
      `The oldest began ${duration(oldest.stateSeconds)} ago, and wants ${describeLock(oldest)}.`,
      ...queued,
    ],
    fix: `${facts.unnamedHolders?.why ?? "The server does not name the holder."} Look under Activity for an older ${noun}, such as an index build, or for a transaction left open.`,
    exhibits: [
      ...exhibit("The oldest that waits", oldest.query),
      ...exhibit("To have the server name the holder", facts.unnamedHolders?.fix, false),
    ],
  };
}

/** `explained` is the session that another diagnosis already blames. */
export function idleInTransaction(
  facts: Facts,
  explained: string | undefined,
): Suspect | undefined {
  const idle = facts.sessions
    .filter(
      ({ id, state, stateSeconds }) =>
        state === "idle-in-transaction" && (stateSeconds ?? 0) >= IDLE_SECONDS && id !== explained,
    )
    .sort((a, b) => (b.stateSeconds ?? 0) - (a.stateSeconds ?? 0));
  const [oldest] = idle;
  if (!oldest) return undefined;
  const queued = poolEvidence(facts);
  const applications = [...new Set(idle.map(({ application, user }) => application ?? user))]
    .slice(0, 3)
    .join(", ");
  return {
    kind: "idle-in-transaction",
    severity: queued.length ? "fail" : "warn",
    title: "Idle in transaction",
    summary: `${formatCount(idle.length)} of ${applications}'s connections ${idle.length === 1 ? "sits" : "sit"} in an open transaction and ${idle.length === 1 ? "runs" : "run"} nothing.`,
    evidence: [
      `The oldest, ${sessionName(oldest)}, has been idle for ${duration(oldest.stateSeconds)}, and keeps its locks.`,
      ...queued,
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
  };
}
