import { spawn } from "node:child_process";
import { once } from "node:events";
import { constants } from "node:os";
import { messageOf, StudioError, systemCodeOf } from "../server/base/errors";

const PASSED_ON = ["SIGINT", "SIGTERM", "SIGQUIT", "SIGHUP"] as const;

/** Runs a command in the foreground. It gives the exit code, or the signal that ended it. */
export async function runWith(
  [program = "", ...args]: string[],
  variables: Record<string, string>,
): Promise<number | NodeJS.Signals> {
  const child = spawn(program, args, {
    env: { ...process.env, ...variables },
    stdio: "inherit",
    // npm and its kin are batch files there.
    shell: process.platform === "win32",
  });
  const passOn = (signal: NodeJS.Signals): unknown => child.kill(signal);
  for (const signal of PASSED_ON) process.on(signal, passOn);
  try {
    const [code, signal] = await once(child, "exit");
    return signal ?? code;
  } catch (error) {
    throw new StudioError({
      code: "tool_missing",
      message: `"${program}" could not be started.`,
      why:
        systemCodeOf(error) === "ENOENT"
          ? "There is no such program on the PATH."
          : messageOf(error),
      fix: "Give the program and its arguments after --, as in: studio scratch run -- npm test",
    });
  } finally {
    for (const signal of PASSED_ON) process.off(signal, passOn);
  }
}

/** As a shell reports it. */
export function exitCodeOf(ending: number | NodeJS.Signals): number {
  return typeof ending === "number" ? ending : 128 + constants.signals[ending];
}
