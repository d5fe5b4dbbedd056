import { toErrorBody } from "./errors";
import { log } from "./log";

/**
 * Background work that never overlaps itself and never rejects. A call during a run is served by
 * one more run. Of failures in a row, only the first is logged.
 */
export function chore(name: string, work: () => Promise<void>): () => Promise<void> {
  let last = Promise.resolve();
  let isQueued = false;
  let isFailing = false;
  async function run(): Promise<void> {
    isQueued = false;
    try {
      await work();
      isFailing = false;
    } catch (error) {
      if (!isFailing)
        log.error(`${name} failed, and will be tried again: ${toErrorBody(error).why}`);
      isFailing = true;
    }
  }
  return () => {
    if (!isQueued) last = last.then(run);
    isQueued = true;
    return last;
  };
}
