// The two waits of a run: for the migration lock, and for a lock on a table.
import type { RunOptions } from "../../../../contracts/migration-target";
import type { Clock } from "../../../base/clock";
import { cancelledError, isStudioError, StudioError, toErrorBody } from "../../../base/errors";
import type { MigrationLock } from "./roles";

const LOCK_WAIT_MS = 600_000;
const LOCK_POLL_MS = 200;
const FIRST_DELAY_MS = 250;
const MAX_DELAY_MS = 5000;

function pause(clock: Clock, milliseconds: number, signal: AbortSignal | undefined): Promise<void> {
  return clock.sleep(milliseconds, signal).catch(() => Promise.reject(cancelledError()));
}

/** Polls, because a session that waits inside the database can itself hold up the other run. */
export async function takeLock(
  lock: MigrationLock,
  { report, signal }: RunOptions,
  clock: Clock,
): Promise<void> {
  const deadline = clock.now() + LOCK_WAIT_MS;
  if (await lock.tryTake()) return;
  report({ kind: "queued" });
  while (clock.now() <= deadline) {
    await pause(clock, LOCK_POLL_MS, signal);
    if (await lock.tryTake()) return;
  }
  throw new StudioError({
    code: "migration_locked",
    message: "Another run is migrating this database.",
    why: `It has held the migration lock for over ${LOCK_WAIT_MS / 60_000} minutes.`,
    fix: `Wait for it, or ${lock.howToFindHolder}`,
  });
}

/**
 * Steps back when a lock is not to be had, so that the application's queries do not queue behind
 * the migration.
 */
export async function retryOnLock<T>(
  { lockRetries, report, signal }: RunOptions,
  clock: Clock,
  attempt: () => Promise<T>,
): Promise<T> {
  for (let retry = 1; ; retry++) {
    try {
      return await attempt();
    } catch (error) {
      const collided =
        isStudioError(error, "lock_timeout") || isStudioError(error, "retry_transaction");
      if (!collided || retry > lockRetries) throw error;
      report({ kind: "retry", attempt: retry, attempts: lockRetries, error: toErrorBody(error) });
      await pause(clock, Math.min(FIRST_DELAY_MS * 2 ** (retry - 1), MAX_DELAY_MS), signal);
    }
  }
}
