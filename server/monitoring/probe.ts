import type { Clock } from "../../contracts/clock";
import type { ErrorBody } from "../../contracts/errors";
import { toErrorBody } from "../base/errors";
import { SharedReading } from "../base/shared-reading";
import { isPassingFault } from "../databases/shared/connect-retry";

export type Answer<T> = { at: number } & (
  | { value: T; error: null }
  | { value: null; error: ErrorBody }
);

/**
 * A refusal that waiting will not cure, such as a wrong password, would otherwise fill the server's
 * log.
 */
const REFUSED_INTERVAL_MS = 15_000;
/** An answer this old no longer stands for the present. */
const STALE_MS = 2500;
/** A question that has gone unanswered this long counts as a failure. */
const SILENT_MS = 6000;

const SILENCE: ErrorBody = {
  code: "connect_timeout",
  message: "It does not answer.",
  why: `A question has gone unanswered for over ${SILENT_MS / 1000} seconds.`,
  fix: "Check the server's load and the network to it.",
};

const isWorthRepeating = ({ code }: ErrorBody): boolean =>
  isPassingFault(code) || code === "statement_timeout" || code === "pool_timeout";

/**
 * Asks one thing again and again, never twice at once, and remembers the last answer or failure.
 */
export class Probe<T> {
  private readonly reading: SharedReading<Answer<T>>;
  private askedAt: number | undefined;
  latest: Answer<T> | undefined;

  constructor(private readonly clock: Clock) {
    this.reading = new SharedReading(clock);
  }

  ask(maxAgeMs: number, read: () => Promise<T>): Promise<Answer<T>> {
    const refused = this.latest?.error && !isWorthRepeating(this.latest.error);
    return this.reading.get(refused ? REFUSED_INTERVAL_MS : maxAgeMs, async () => {
      this.askedAt = this.clock.now();
      const outcome = await read().then(
        (value) => ({ value, error: null }),
        (error: unknown) => ({ value: null, error: toErrorBody(error) }),
      );
      this.askedAt = undefined;
      this.latest = { at: this.clock.now(), ...outcome };
      return this.latest;
    });
  }

  /** The last failure, or else a silence that has gone on too long. */
  failure(): ErrorBody | null {
    const isSilent = this.askedAt !== undefined && this.clock.now() - this.askedAt > SILENT_MS;
    return this.latest?.error ?? (isSilent ? SILENCE : null);
  }

  /** Null after a failure, and while the answer is overdue. */
  current(): T | null {
    return this.latest && this.clock.now() - this.latest.at < STALE_MS ? this.latest.value : null;
  }
}
