import { setTimeout as sleep } from "node:timers/promises";
import type { Clock, Timer } from "../../contracts/clock";

export type { Clock, Timer };

export const systemClock: Clock = {
  now: () => Date.now(),
  after(milliseconds, work) {
    const timer = setTimeout(work, milliseconds).unref();
    return { cancel: () => clearTimeout(timer) };
  },
  every(milliseconds, work) {
    const timer = setInterval(work, milliseconds).unref();
    return { cancel: () => clearInterval(timer) };
  },
  sleep: (milliseconds, signal) => sleep(milliseconds, undefined, { signal }),
};
