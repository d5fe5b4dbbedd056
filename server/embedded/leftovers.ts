import { type ChildProcess, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { lstatSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { hostname, tmpdir } from "node:os";
import { join } from "node:path";
import { isAlive } from "../base/is-alive";

const PREFIX = `sluice-studio-${hostname().replace(/\W/g, "").slice(0, 20)}-`;

export const MYSQL_PID_FILE = "mysqld.pid";

/** The folder's name has its owner's process id, to tell later whether it is abandoned. */
export function createServerFolder(): string {
  return mkdtempSync(join(tmpdir(), `${PREFIX}${process.pid}-`));
}

export function removeFolder(folder: string): void {
  rmSync(folder, { recursive: true, force: true, maxRetries: 10 });
}

export function isRunning(child: ChildProcess | undefined): child is ChildProcess {
  return child?.pid !== undefined && child.exitCode === null && child.signalCode === null;
}

export async function endProcess(
  child: ChildProcess | undefined,
  signal: NodeJS.Signals,
): Promise<void> {
  if (!isRunning(child)) return;
  const exited = once(child, "exit");
  child.kill(signal);
  await exited;
}

export function commandOf(pid: number): string {
  try {
    return readFileSync(`/proc/${pid}/cmdline`, "utf8");
  } catch {
    return (
      spawnSync("ps", ["-o", "command=", "-p", String(pid)], { encoding: "utf8" }).stdout ?? ""
    );
  }
}

function stopAbandoned(folder: string, pidFile: string, signal: NodeJS.Signals): void {
  const pid = Number.parseInt(readFileSync(join(folder, "data", pidFile), "utf8"), 10);
  // The id may now belong to another program. Only a process that names this folder is ours.
  if (pid > 1 && commandOf(pid).includes(folder)) process.kill(pid, signal);
}

const stopPostgres = (folder: string): void => stopAbandoned(folder, "postmaster.pid", "SIGQUIT");
const stopMysql = (folder: string): void => stopAbandoned(folder, MYSQL_PID_FILE, "SIGKILL");
const stopMongod = (folder: string): void => stopAbandoned(folder, "mongod.lock", "SIGKILL");

/** Clears away the servers of studios that were killed together with their watchdog. */
export function sweepAbandonedServers(): void {
  for (const name of readdirSync(tmpdir()).filter((entry) => entry.startsWith(PREFIX))) {
    const folder = join(tmpdir(), name);
    const owner = Number.parseInt(name.slice(PREFIX.length), 10);
    const stats = lstatSync(folder, { throwIfNoEntry: false });
    if (
      !owner ||
      isAlive(owner) ||
      !stats?.isDirectory() ||
      stats.uid !== (process.getuid?.() ?? stats.uid)
    )
      continue;
    for (const step of [stopPostgres, stopMysql, stopMongod, removeFolder]) {
      try {
        step(folder);
      } catch {
        // There was no server, or another start is sweeping the same folder.
      }
    }
  }
}

/**
 * A shell that waits for this process's end of a pipe to close, as it does even on SIGKILL, and
 * then cleans up.
 */
export function startWatchdog(
  serverPid: number,
  folder: string,
  signal: "QUIT" | "KILL" = "QUIT",
): ChildProcess | undefined {
  if (process.platform === "win32") return undefined;
  const script = `read -r _; kill -${signal} "$1"; sleep 1; rm -rf "$2"`;
  const watchdog = spawn("/bin/sh", ["-c", script, "sluice-watchdog", String(serverPid), folder], {
    detached: true,
    stdio: ["pipe", "ignore", "ignore"],
  });
  return watchdog.on("error", () => undefined);
}

/** The same, for a folder that no server uses. */
export function watchFolder(folder: string): ChildProcess | undefined {
  if (process.platform === "win32") return undefined;
  const watchdog = spawn(
    "/bin/sh",
    ["-c", 'read -r _; rm -rf "$1" || { sleep 2; rm -rf "$1"; }', "sluice-watchdog", folder],
    {
      detached: true,
      stdio: ["pipe", "ignore", "ignore"],
    },
  );
  return watchdog.on("error", () => undefined);
}
