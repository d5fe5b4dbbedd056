import type { RunOptions } from "../../../../contracts/migration-target";
import { isStudioError, toErrorBody } from "../../../base/errors";
import { pause } from "./migration-session";

const FIRST_DELAY_MS = 250;
const MAX_DELAY_MS = 5000;

/**
 * Steps back when a lock is not to be had, so that the application's queries do not queue behind
 * the migration.
 */
export async function retryOnLock<T>(
  { lockRetries, report, signal }: RunOptions,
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
      await pause(Math.min(FIRST_DELAY_MS * 2 ** (retry - 1), MAX_DELAY_MS), signal);
    }
  }
}
