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

/**
 * Asks one thing again and again, never twice at once, and remembers the last answer or failure.
 */
export class Probe<T> {
  private readonly reading: SharedReading<Answer<T>>;
  latest: Answer<T> | undefined;

  constructor(private readonly clock: Clock) {
    this.reading = new SharedReading(clock);
  }

  ask(maxAgeMs: number, read: () => Promise<T>): Promise<Answer<T>> {
    const refused = this.latest?.error && !isPassingFault(this.latest.error.code);
    return this.reading.get(refused ? REFUSED_INTERVAL_MS : maxAgeMs, async () => {
      const outcome = await read().then(
        (value) => ({ value, error: null }),
        (error: unknown) => ({ value: null, error: toErrorBody(error) }),
      );
      this.latest = { at: this.clock.now(), ...outcome };
      return this.latest;
    });
  }

  /** Null after a failure, and while the answer is overdue. */
  current(): T | null {
    return this.latest && this.clock.now() - this.latest.at < STALE_MS ? this.latest.value : null;
  }
}
