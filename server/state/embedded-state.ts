import { closeSync, existsSync, openSync } from "node:fs";
import { join } from "node:path";
import { isStudioError, messageOf, toErrorBody } from "../base/errors";
import { log } from "../base/log";
import { DataFolder, folderError } from "../embedded/data-folder";
import { DurableServer, PATIENCE_MS } from "../embedded/durable-server";
import { createPipe, inTurn, isMarked, placeMark } from "../embedded/marks";

export interface EmbeddedState {
  url: string;
  close(): Promise<void>;
}

const WATCH_MS = 1000;
const TURN_MS = 2 * PATIENCE_MS;

/** Starts the server again if it dies, until the returned function is called. */
function keepRunning(server: DurableServer, runDir: string): () => Promise<void> {
  let reviving: Promise<void> | undefined;
  let lastFailure = "";
  async function revive(): Promise<void> {
    try {
      if (server.isRunning) return;
      await inTurn(runDir, TURN_MS, () => server.ensure(true));
      log.warn("The embedded state database had stopped, and was started again.");
      lastFailure = "";
    } catch (error) {
      const { why } = toErrorBody(error);
      if (!lastFailure)
        log.error(
          `The embedded state database is down. The studio keeps trying to start it. ${why}`,
        );
      lastFailure = why;
    }
  }
  const timer = setInterval(() => {
    reviving ??= revive().finally(() => {
      reviving = undefined;
    });
  }, WATCH_MS).unref();
  return async () => {
    clearInterval(timer);
    await reviving;
  };
}

async function share(folder: DataFolder, packageRoot: string): Promise<EmbeddedState> {
  const { runDir } = folder;
  const lifeline = join(runDir, "lifeline");
  const server = new DurableServer(folder, packageRoot, lifeline);
  return inTurn(runDir, TURN_MS, async () => {
    if (!existsSync(lifeline)) createPipe(lifeline);
    const held = openSync(lifeline, "r+");
    const user = placeMark(runDir, "user");
    async function leave(): Promise<void> {
      user.remove();
      try {
        if (!isMarked(runDir, "user")) await server.stop();
      } finally {
        closeSync(held);
      }
    }
    try {
      const url = await server.ensure(isMarked(runDir, "user", user));
      const stopWatching = keepRunning(server, runDir);
      return { url, close: () => stopWatching().then(() => inTurn(runDir, TURN_MS, leave)) };
    } catch (error) {
      await leave();
      throw error;
    }
  });
}

/**
 * One server for all the studio processes that open the folder. The first starts it, and the last
 * stops it.
 */
export async function openEmbeddedState(path: string, packageRoot: string): Promise<EmbeddedState> {
  if (process.platform === "win32")
    throw folderError(
      path,
      "The embedded state needs Linux or macOS.",
      "Set STUDIO_STATE_URL to a PostgreSQL database.",
    );
  const folder = new DataFolder(path);
  try {
    folder.check(packageRoot);
    folder.create();
    return await share(folder, packageRoot);
  } catch (error) {
    if (isStudioError(error)) throw error;
    throw folderError(
      path,
      messageOf(error),
      "Set STUDIO_DATA_DIR to a writable folder on a local disk with room, or STUDIO_STATE_URL to a PostgreSQL database.",
    );
  }
}
