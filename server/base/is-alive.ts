import { readFileSync } from "node:fs";
import { systemCodeOf } from "./errors";

/** It has ended, and nobody has collected it, as happens in a container with no init process. */
function isZombie(pid: number): boolean {
  try {
    return /\) Z [^)]*$/.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

export function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0) && !isZombie(pid);
  } catch (error) {
    return systemCodeOf(error) === "EPERM";
  }
}
