// A mark is a named pipe that a process holds open. The kernel knows whether anyone still holds it.
// So, unlike a process id in a file, a mark is reliable after a kill, after a reboot and between
// containers.
import { execFileSync } from "node:child_process";
import { randomInt, randomUUID } from "node:crypto";
import { closeSync, constants, openSync, readdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { systemCodeOf } from "../base/errors";

export interface Mark {
  path: string;
  fd: number;
  remove(): void;
}

export function createPipe(path: string): void {
  execFileSync("mkfifo", ["-m", "600", path], { stdio: "pipe" });
}

export function placeMark(folder: string, kind: string): Mark {
  const id = randomUUID();
  const draft = join(folder, `draft-${id}`);
  const path = join(folder, `${kind}-${id}`);
  createPipe(draft);
  const fd = openSync(draft, "r+");
  // It gets its name only once it is held, or another process would remove it as dead.
  renameSync(draft, path);
  return {
    path,
    fd,
    remove() {
      rmSync(path, { force: true });
      closeSync(fd);
    },
  };
}

function isHeld(path: string): boolean {
  try {
    closeSync(openSync(path, constants.O_WRONLY | constants.O_NONBLOCK));
    return true;
  } catch (error) {
    if (!["ENXIO", "ENOENT"].includes(systemCodeOf(error) ?? "")) throw error;
    rmSync(path, { force: true });
    return false;
  }
}

/** Whether a living process holds a mark of this kind. Dead marks are cleared on the way. */
export function isMarked(folder: string, kind: string, except?: Mark): boolean {
  const paths = readdirSync(folder)
    .filter((name) => name.startsWith(`${kind}-`))
    .map((name) => join(folder, name));
  return paths.filter((path) => path !== except?.path && isHeld(path)).length > 0;
}

/**
 * Runs `work` while no other process does. Each places its mark before it looks for others, so two
 * cannot both go ahead.
 */
export async function inTurn<T>(
  folder: string,
  patienceMs: number,
  work: () => Promise<T>,
): Promise<T> {
  for (
    const deadline = Date.now() + patienceMs;
    Date.now() < deadline;
    await sleep(randomInt(20, 80))
  ) {
    if (isMarked(folder, "turn")) continue;
    const mark = placeMark(folder, "turn");
    try {
      if (!isMarked(folder, "turn", mark)) return await work();
    } finally {
      mark.remove();
    }
  }
  throw new Error(
    `Another studio process has been starting or stopping it for ${patienceMs / 1000} s.`,
  );
}
