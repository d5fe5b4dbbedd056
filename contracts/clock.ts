export interface Timer {
  cancel(): void;
}

/**
 * Time as the studio's schedules see it: ticks, expiries, leases and pauses between retries. Code
 * takes a clock instead of calling the global timers, so that a test can move time instead of
 * waiting for it. How long to wait for a real server's answer is not a schedule, and stays real.
 */
export interface Clock {
  /** Milliseconds since 1970, as `Date.now()`. */
  now(): number;
  /** Calls `work` once. The timer does not keep the process alive. */
  after(milliseconds: number, work: () => unknown): Timer;
  /** Calls `work` at each interval. The timer does not keep the process alive. */
  every(milliseconds: number, work: () => unknown): Timer;
  /** Keeps the process alive, and rejects as soon as the signal aborts. */
  sleep(milliseconds: number, signal?: AbortSignal): Promise<void>;
}
