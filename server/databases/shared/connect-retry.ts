import type { Database } from "../../../contracts/engine";
import type { ErrorCode } from "../../../contracts/errors";
import type { Env } from "../../../contracts/settings";
import { isStudioError, StudioError } from "../../base/errors";
import { log } from "../../base/log";

/** Waiting helps with these. A wrong password stays wrong, and retrying it can lock the account. */
const PASSING_FAULTS: ErrorCode[] = [
  "connection_refused",
  "host_not_found",
  "connect_timeout",
  "connection_lost",
  "too_many_clients",
  "server_starting",
];
const MAX_DELAY_MS = 30_000;

export interface RetryPolicy {
  retries: number;
  delayMs: number;
}

function wholeNumber(env: Env, name: string, fallback: number): number {
  const text = env[name]?.trim();
  if (!text) return fallback;
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new StudioError({
    code: "invalid_config",
    message: `${name} is not valid.`,
    why: "It must be a whole number, zero or more.",
    fix: `Correct it, or unset it to use ${fallback}.`,
  });
}

export function retryPolicyFrom(env: Env): RetryPolicy {
  return {
    retries: wholeNumber(env, "DB_CONNECT_RETRIES", 3),
    delayMs: wholeNumber(env, "DB_CONNECT_DELAY_MS", 2000),
  };
}

export function isPassingFault(code: ErrorCode): boolean {
  return PASSING_FAULTS.includes(code);
}

/** Runs a first contact with a database, doubling the pause after each passing fault. */
export async function withConnectRetry<T>(
  database: Database,
  policy: RetryPolicy,
  contact: () => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  for (let attempt = 0; ; attempt++) {
    try {
      return await contact();
    } catch (error) {
      if (attempt >= policy.retries || !isStudioError(error) || !isPassingFault(error.body.code))
        throw error;
      const delay = Math.min(policy.delayMs * 2 ** attempt, MAX_DELAY_MS);
      log.warn(
        `${database.settings.name}: ${error.message} Retry ${attempt + 1} of ${policy.retries} in ${delay} ms.`,
      );
      await database.state.clock.sleep(delay, signal);
    }
  }
}
