import { randomUUID } from "node:crypto";
import { mkdirSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { StudioError, systemCodeOf } from "./errors";

/**
 * A lock is held for one synchronous read and write, so one this old belongs to a process that
 * died.
 */
const STALE_LOCK_MS = 10_000;

export function writeError(file: string, error: unknown): StudioError {
  return new StudioError({
    code: "forbidden",
    message: `Cannot write ${file}.`,
    why: `The system answered ${systemCodeOf(error)}.`,
    fix: "Check the folder's permissions and the free space.",
  });
}

/** Readers see the old content or the new, never a part. */
export function writeFileAtomically(file: string, content: string): void {
  const temporary = `${file}.${randomUUID()}.tmp`;
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(temporary, content, { flush: true });
    renameSync(temporary, file);
  } catch (error) {
    rmSync(temporary, { force: true });
    throw writeError(file, error);
  }
}

function tryLock(folder: string, file: string): boolean {
  try {
    mkdirSync(folder);
    return true;
  } catch (error) {
    if (systemCodeOf(error) !== "EEXIST") throw writeError(file, error);
    return false;
  }
}

function isStale(lock: string): boolean {
  const stats = statSync(lock, { throwIfNoEntry: false });
  return stats !== undefined && Math.abs(Date.now() - stats.mtimeMs) > STALE_LOCK_MS;
}

const unlock = (lock: string): void => rmSync(lock, { recursive: true, force: true });

/** Runs a read-change-write on a file while no other process does. */
export async function withFileLock<T>(file: string, change: () => T): Promise<T> {
  const lock = `${file}.lock`;
  const breaker = `${lock}.break`;
  while (!tryLock(lock, file)) {
    if (isStale(breaker)) unlock(breaker);
    // Under a second lock, or two waiters could both find it stale and the slower remove the
    // quicker's fresh one.
    if (isStale(lock) && tryLock(breaker, file)) {
      if (isStale(lock)) unlock(lock);
      unlock(breaker);
    }
    await sleep(5 + Math.random() * 20);
  }
  try {
    return change();
  } finally {
    unlock(lock);
  }
}
