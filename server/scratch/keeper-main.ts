// The process that keeps one project's throwaway databases. It ends when none is wanted any more.

import { existsSync, statfsSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { removeFolder, sweepAbandonedServers, watchFolder } from "../embedded/leftovers";
import { readyFileIn, runningKeepers, socketIn } from "./find-keeper";
import { Keeper } from "./keeper";
import { Templates } from "./templates";

const MEMORY_FOLDER = "/dev/shm";
const ROOM_BYTES = 2 * 1024 ** 3;

/** Copying a database is mostly creating files, which is much faster in memory. */
function preferMemory(): void {
  if (process.env.TMPDIR || !existsSync(MEMORY_FOLDER)) return;
  const { bavail, bsize } = statfsSync(MEMORY_FOLDER);
  if (bavail * bsize >= ROOM_BYTES) process.env.TMPDIR = MEMORY_FOLDER;
}

const [folder = "", project = ""] = process.argv.slice(2);
watchFolder(folder);
preferMemory();
sweepAbandonedServers();
// Its starter stops reading once it is ready.
process.stderr.on("error", () => undefined);

const templates = new Templates({ packageRoot: join(import.meta.dirname, ".."), folder });
const keeper = new Keeper(project, templates);
const listener = createServer((socket) => void keeper.serve(socket));

async function stop(): Promise<void> {
  clearInterval(timer);
  listener.close();
  removeFolder(folder);
  await templates.stopAll();
  process.exit();
}

// Without its folder nobody could reach it, or drop what it keeps.
const timer = setInterval(() => (keeper.isNeeded() && existsSync(folder)) || stop(), 250);
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, stop);

listener.listen(socketIn(folder), async () => {
  writeFileSync(readyFileIn(folder), String(process.pid), { mode: 0o600 });
  process.send?.("ready", undefined, {}, () => undefined);
  // Looking for the others clears away the folders of those that were killed.
  for (const socket of await runningKeepers()) socket.destroy();
});
