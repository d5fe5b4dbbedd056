import { setImmediate as nextTurn } from "node:timers/promises";
import type { Clock, Timer } from "../../server/base/clock";

interface Scheduled {
  at: number;
  work: () => unknown;
}

/** A clock that stands still until the test moves it. */
export class ManualClock implements Clock {
  private readonly scheduled = new Set<Scheduled>();

  constructor(private time = Date.now()) {}

  now() {
    return this.time;
  }

  /** How long each timer that is set still has to run, soonest first. */
  get pending() {
    return [...this.scheduled].map(({ at }) => at - this.time).sort((a, b) => a - b);
  }

  after(milliseconds: number, work: () => unknown): Timer {
    const entry = { at: this.time + milliseconds, work };
    this.scheduled.add(entry);
    return { cancel: () => void this.scheduled.delete(entry) };
  }

  every(milliseconds: number, work: () => unknown): Timer {
    const repeat = () => {
      timer = this.after(milliseconds, repeat);
      return work();
    };
    let timer = this.after(milliseconds, repeat);
    return { cancel: () => timer.cancel() };
  }

  sleep(milliseconds: number, signal?: AbortSignal) {
    return new Promise<void>((resolve, reject) => {
      signal?.throwIfAborted();
      const abort = () => {
        timer.cancel();
        reject(signal?.reason);
      };
      const timer = this.after(milliseconds, () => {
        signal?.removeEventListener("abort", abort);
        resolve();
      });
      signal?.addEventListener("abort", abort);
    });
  }

  /**
   * Fires the timers that fall due, in order. Where a timer's work returns a promise, time waits
   * for it, so such work must not itself sleep on this clock.
   */
  async advance(milliseconds: number) {
    const end = this.time + milliseconds;
    for (let next = this.firstDueBy(end); next; next = this.firstDueBy(end)) {
      this.scheduled.delete(next);
      this.time = Math.max(this.time, next.at);
      await next.work();
      await nextTurn();
    }
    this.time = end;
  }

  private firstDueBy(end: number) {
    return [...this.scheduled].filter(({ at }) => at <= end).sort((a, b) => a.at - b.at)[0];
  }
}
