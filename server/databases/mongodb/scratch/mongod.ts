// A throwaway mongod from the PATH. It is a replica set of one, so that it has transactions, and
// has a login, since it may hold a copy of real documents.

import { type ChildProcess, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import type { Socket } from "node:net";
import { delimiter, isAbsolute, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf, StudioError } from "../../../base/errors";
import { processWide } from "../../../base/process-wide";
import {
  createServerFolder,
  endProcess,
  removeFolder,
  startWatchdog,
  sweepAbandonedServers,
} from "../../../embedded/leftovers";
import { freePort } from "../../../embedded/postgres-process";

const PROGRAM = process.platform === "win32" ? "mongod.exe" : "mongod";
const USER = "sluice_scratch";
const PATIENCE_MS = 60_000;
const IDLE_STOP_MS = 5 * 60_000;

interface Mongod {
  url: string;
  isRunning(): boolean;
  stop(): Promise<void>;
}

const shared = processWide("scratch-mongod", () => ({
  starting: undefined as Promise<Mongod> | undefined,
  users: 0,
  idleTimer: undefined as NodeJS.Timeout | undefined,
  found: new Map<string, string | undefined>(),
}));

export function findMongod(): string | undefined {
  const path = process.env.PATH ?? "";
  if (!shared.found.has(path)) {
    const files = path
      .split(delimiter)
      .filter(isAbsolute)
      .map((folder) => join(folder, PROGRAM));
    shared.found.set(path, files.find(existsSync));
  }
  return shared.found.get(path);
}

/** Until it has a user, the server lets this machine set it up. */
async function setUp(host: string, password: string, signal: AbortSignal): Promise<void> {
  const { MongoClient } = await import("mongodb");
  const client = new MongoClient(`mongodb://${host}/?directConnection=true`, {
    serverSelectionTimeoutMS: 500,
    minHeartbeatFrequencyMS: 50,
  });
  try {
    while (!(await client.connect().catch(() => undefined))) signal.throwIfAborted();
    const admin = client.db("admin");
    await admin.command({ replSetInitiate: { _id: "scratch", members: [{ _id: 0, host }] } });
    while (!(await admin.command({ hello: 1 })).isWritablePrimary)
      await sleep(50, null, { signal });
    await admin.command({ createUser: USER, pwd: password, roles: ["root"] });
  } finally {
    await client.close();
  }
}

function startError(program: string, log: string, error: unknown): StudioError {
  const lines = existsSync(log) ? readFileSync(log, "utf8").split("\n") : [];
  const fault = lines.find((line) => /"s":"[EF]"/.test(line));
  return new StudioError({
    code: "embedded_failed",
    message: `A temporary MongoDB could not be started from ${program}.`,
    why: fault?.slice(0, 500) ?? messageOf(error),
    fix: "Check that the temporary folder has 500 MB free, or set SHADOW_DATABASE_URL to a MongoDB server.",
  });
}

/** A command must be able to exit while they run. The watchdog then cleans up. */
function release(child: ChildProcess | undefined): void {
  child?.unref();
  (child?.stdin as Socket | null | undefined)?.unref();
}

export async function startMongod(program: string): Promise<Mongod> {
  sweepAbandonedServers();
  const folder = createServerFolder();
  const data = join(folder, "data");
  const keyFile = join(folder, "key");
  const log = join(folder, "mongod.log");
  mkdirSync(data);
  writeFileSync(keyFile, randomBytes(32).toString("hex"), { mode: 0o600 });
  const port = await freePort();
  const args = [
    ...[`--dbpath=${data}`, `--logpath=${log}`, `--keyFile=${keyFile}`, `--port=${port}`],
    ...["--bind_ip=127.0.0.1", "--replSet=scratch", "--oplogSize=64"],
    "--wiredTigerCacheSizeGB=0.5",
    // An expiry in the middle of a rehearsal would look like the plan's doing.
    "--setParameter=ttlMonitorEnabled=false",
    "--setParameter=diagnosticDataCollectionEnabled=false",
    ...(process.platform === "win32" ? [] : ["--nounixsocket"]),
  ];
  const child = spawn(program, args, { stdio: "ignore", windowsHide: true });
  const ended = new AbortController();
  child.on("error", (error) => ended.abort(error)).on("exit", () => ended.abort());
  const watchdog = child.pid ? startWatchdog(child.pid, folder, "KILL") : undefined;
  async function stop(): Promise<void> {
    child.ref();
    watchdog?.kill();
    await endProcess(child, "SIGKILL");
    removeFolder(folder);
  }
  const host = `127.0.0.1:${port}`;
  const password = randomBytes(24).toString("hex");
  try {
    await setUp(host, password, AbortSignal.any([ended.signal, AbortSignal.timeout(PATIENCE_MS)]));
  } catch (error) {
    const failure = startError(program, log, error);
    await stop();
    throw failure;
  }
  release(child);
  release(watchdog);
  const url = `mongodb://${USER}:${password}@${host}/?authSource=admin`;
  return { url, stop, isRunning: () => !ended.signal.aborted };
}

export async function stopScratchMongod(): Promise<void> {
  const { starting } = shared;
  shared.starting = undefined;
  await (await starting?.catch(() => undefined))?.stop();
}

/** It starts on first use, and stops when it has been idle for a while. */
export async function withMongod<T>(
  program: string,
  work: (url: string) => Promise<T>,
): Promise<T> {
  clearTimeout(shared.idleTimer);
  shared.users++;
  let server: Mongod | undefined;
  try {
    shared.starting ??= startMongod(program);
    server = await shared.starting;
    return await work(server.url);
  } finally {
    if (!server?.isRunning()) await stopScratchMongod();
    if (--shared.users === 0)
      shared.idleTimer = setTimeout(stopScratchMongod, IDLE_STOP_MS).unref();
  }
}
