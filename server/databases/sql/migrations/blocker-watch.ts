import type { Blocker } from "../../../../contracts/blockers";
import type { RunOptions } from "../../../../contracts/migration-target";
import type { Clock } from "../../../base/clock";
import { hidePasswords } from "../../../base/errors";

const MIN_POLL_MS = 20;
const MAX_POLL_MS = 250;

export interface BlockerWatch {
  /** Who last held up the run. After a timeout nobody does, though they were the reason. */
  last(): Blocker[];
  stop(): void;
}

/** Leaves out whatever else a row has, and any password in its text. */
export function toBlocker({ pid, user, application, state, query, seconds }: Blocker): Blocker {
  return {
    pid,
    user,
    application: application && hidePasswords(application),
    state,
    query: query && hidePasswords(query),
    seconds,
  };
}

/** Reports each change in who the run is waiting for. */
export function watchBlockers(
  find: (() => Promise<Blocker[]>) | undefined,
  { lockTimeoutMs, report }: RunOptions,
  clock: Clock,
): BlockerWatch {
  if (!find) return { last: () => [], stop: () => undefined };
  let last: Blocker[] = [];
  let seen = "";
  let isLooking = false;
  let isStopped = false;
  const look = async (): Promise<void> => {
    if (isLooking) return;
    isLooking = true;
    // Naming the blocker is a courtesy: the migration goes on without it.
    const blockers = (await find().catch(() => [])).map(toBlocker);
    isLooking = false;
    const pids = blockers.map(({ pid }) => pid).join();
    if (pids === seen || isStopped) return;
    seen = pids;
    if (blockers.length) last = blockers;
    report({ kind: "blocked", blockers });
  };
  const timer = clock.every(Math.min(MAX_POLL_MS, Math.max(MIN_POLL_MS, lockTimeoutMs / 3)), look);
  return {
    last: () => last,
    stop() {
      isStopped = true;
      timer.cancel();
    },
  };
}
