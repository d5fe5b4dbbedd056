import type { Clock } from "../../contracts/clock";
import { systemClock } from "./clock";

/** A reading that all callers share, so that any number of them cost the database what one does. */
export class SharedReading<T> {
  private reading: Promise<T> | undefined;
  /** Undefined while it is under way. */
  private finishedAt: number | undefined;

  constructor(private readonly clock: Clock = systemClock) {}

  /** A failure is shared like an answer. */
  get(maxAgeMs: number, read: () => Promise<T>): Promise<T> {
    if (this.reading && this.isFresh(maxAgeMs)) return this.reading;
    this.finishedAt = undefined;
    this.reading = read().finally(() => {
      this.finishedAt = this.clock.now();
    });
    return this.reading;
  }

  private isFresh(maxAgeMs: number): boolean {
    if (this.finishedAt === undefined) return true;
    const ageMs = this.clock.now() - this.finishedAt;
    // The age is negative when the machine's time has been set back.
    return ageMs >= 0 && ageMs < maxAgeMs;
  }
}
