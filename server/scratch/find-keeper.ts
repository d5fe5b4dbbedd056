// Finds a project's keeper, or starts it. Each keeper listens in a private folder of its own.

import { spawn } from "node:child_process";
import { createHash, randomInt } from "node:crypto";
import { existsSync, lstatSync, mkdtempSync, readdirSync, realpathSync, rmSync } from "node:fs";
import { connect, type Socket } from "node:net";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { StudioError, systemCodeOf } from "../base/errors";
import { isAlive } from "../base/is-alive";
import { ownFile } from "../base/own-file";

const PREFIX = "sluice-keeper-";
const START_MS = 60_000;
/** A socket's path may have about 100 bytes. */
const LONGEST_PARENT = 50;

const lastUsed = new Map<string, string>();

function parentFolder(): string {
  return process.platform === "win32" || tmpdir().length <= LONGEST_PARENT ? tmpdir() : "/tmp";
}

export function socketIn(folder: string): string {
  return process.platform === "win32" ? `\\\\.\\pipe\\${basename(folder)}` : join(folder, "socket");
}

/** It exists once the keeper listens. */
export const readyFileIn = (folder: string): string => join(folder, "ready");

/** The nearest folder that is a package or a repository. */
export function projectOf(cwd: string): string {
  const start = realpathSync(cwd);
  for (let folder = start; folder !== dirname(folder); folder = dirname(folder))
    if (["package.json", ".git"].some((name) => existsSync(join(folder, name)))) return folder;
  return start;
}

/** Anyone can make a folder of such a name, so only this user's private ones count. */
function isOwn(folder: string): boolean {
  const stats = lstatSync(folder, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return false;
  return !process.getuid || (stats.uid === process.getuid() && (stats.mode & 0o077) === 0);
}

function foldersNamed(prefix: string): string[] {
  const parent = parentFolder();
  const names = readdirSync(parent).filter((name) => name.startsWith(prefix));
  return names.map((name) => join(parent, name)).filter(isOwn);
}

function open(folder: string): Promise<Socket | Error> {
  return new Promise((resolve) => {
    const socket: Socket = connect(socketIn(folder), () => resolve(socket)).on("error", resolve);
  });
}

/** Its name has the id of the process that set out to start a keeper in it. */
function isStillStarting(folder: string): boolean {
  const starter = Number(basename(folder).split("-")[3]);
  const madeAt = lstatSync(folder, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  return isAlive(starter) && Date.now() - madeAt < START_MS;
}

/** Also clears away the folder of a keeper that was killed together with its watchdog. */
async function reach(folder: string): Promise<Socket | undefined> {
  if (existsSync(readyFileIn(folder))) {
    const socket = await open(folder);
    if (!("message" in socket)) return socket;
    if (!["ECONNREFUSED", "ENOENT"].includes(systemCodeOf(socket) ?? "")) return undefined;
  } else if (isStillStarting(folder)) return undefined;
  rmSync(folder, { recursive: true, force: true });
  return undefined;
}

async function reachAll(prefix: string): Promise<{ folder: string; socket: Socket }[]> {
  const reached = foldersNamed(prefix).map(async (folder) => {
    const socket = await reach(folder);
    return socket ? [{ folder, socket }] : [];
  });
  return (await Promise.all(reached)).flat();
}

/** Those of all this user's projects. It starts none. */
export async function runningKeepers(): Promise<Socket[]> {
  return (await reachAll(PREFIX)).map(({ socket }) => socket);
}

function startError(why: string): StudioError {
  return new StudioError({
    code: "scratch_failed",
    message: "The process that keeps throwaway databases did not start.",
    why,
    fix: "Check that the temporary folder is writable, and that sluice-studio is installed whole.",
  });
}

function launch(folder: string, project: string): Promise<void> {
  // It outlives this process, so it gets none of its secrets, flags or streams.
  const isNeeded =
    /^(PATH|HOME|TMPDIR|TE?MP|SystemRoot|COMSPEC|XDG_CACHE_HOME|LOCALAPPDATA|ProgramFiles|STUDIO_POSTGRES_PATH|GLIBC_TUNABLES)$/i;
  const env = Object.entries(process.env).filter(([name]) => isNeeded.test(name));
  const child = spawn(process.execPath, [ownFile("dist/keeper.js"), folder, project], {
    cwd: dirname(folder),
    env: Object.fromEntries(env) as NodeJS.ProcessEnv,
    detached: true,
    windowsHide: true,
    stdio: ["ignore", "ignore", "pipe", "ipc"],
  });
  let printed = "";
  child.stderr?.on("data", (text: Buffer) => {
    printed += text.toString();
  });
  return new Promise((resolve, reject) => {
    child.on("error", (error) => reject(startError(error.message)));
    child.on("close", () => reject(startError(printed.slice(0, 1000) || "It ended at once.")));
    child.on("message", () => {
      child.stderr?.destroy();
      if (child.connected) child.disconnect();
      child.unref();
      resolve();
    });
  });
}

/** Each process makes its folder before it looks for others', so two cannot both go ahead. */
async function launchIfFirst(prefix: string, project: string): Promise<void> {
  if (foldersNamed(prefix).length > 0) return;
  const folder = mkdtempSync(join(parentFolder(), `${prefix}${process.pid}-`));
  const remove = (): void => rmSync(folder, { recursive: true, force: true });
  if (foldersNamed(prefix).length > 1) return remove();
  await launch(folder, project).catch((error: unknown) => {
    remove();
    throw error;
  });
}

export async function connectToKeeper(cwd: string): Promise<Socket> {
  const known = lastUsed.get(cwd);
  const socket = known && isOwn(known) && (await reach(known));
  if (socket) return socket;

  const project = projectOf(cwd);
  // Another install of the studio may speak another protocol.
  const identity = `${project}\0${ownFile("dist/keeper.js")}`;
  const prefix = `${PREFIX}${createHash("sha256").update(identity).digest("hex").slice(0, 12)}-`;
  for (const deadline = Date.now() + 2 * START_MS; Date.now() < deadline; ) {
    const [found, ...others] = await reachAll(prefix);
    for (const other of others) other.socket.destroy();
    if (found) {
      lastUsed.set(cwd, found.folder);
      return found.socket;
    }
    await launchIfFirst(prefix, project);
    await sleep(randomInt(5, 40));
  }
  throw startError("Another process has been starting it for two minutes.");
}
