// When a database was last written, whichever of the studio's processes did it.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Timer } from "../../contracts/clock";
import type { Database } from "../../contracts/engine";
import type { LastWrites } from "../../contracts/read-replicas";
import type { StatePart } from "../../contracts/state";
import { messageOf, systemCodeOf } from "../base/errors";
import { log } from "../base/log";
import { writeFileAtomically } from "../base/write-file";
import type { Studio } from "../runtime/studio";
import { hasReplicas } from "./watch";

const FOLLOW_EVERY_MS = 1000;

interface Writes {
  lastAt: number;
  /** While a write that outlives its request is running. */
  following?: { timer: Timer; share(): Promise<void> } | undefined;
}

const WRITES: StatePart<Writes> = {
  name: "last write",
  create: () => ({ lastAt: -Infinity }),
  // A command ends as soon as its job has.
  dispose({ following }) {
    following?.timer.cancel();
    return following?.share();
  },
};

/** Lets `studio export` see what a running studio, or the command before it, has just written. */
function inFiles({ project, clock }: Studio): LastWrites {
  const folder = join(project.root, ".studio", "last-writes");
  const fileOf = (database: string): string => join(folder, encodeURIComponent(database));
  return {
    async note(database) {
      writeFileAtomically(join(folder, ".gitignore"), "*\n");
      writeFileAtomically(fileOf(database), String(clock.now()));
    },
    async msSince(database) {
      try {
        return clock.now() - Number(readFileSync(fileOf(database), "utf8"));
      } catch (error) {
        if (systemCodeOf(error) === "ENOENT") return Infinity;
        throw error;
      }
    },
  };
}

const storeOf = (studio: Studio): LastWrites => studio.team?.lastWrites ?? inFiles(studio);

/**
 * Call it before a write is answered. A job or an open transaction goes on after that, so it is
 * noted again each second until it has ended.
 */
export async function noteWrite(studio: Studio, database: Database): Promise<void> {
  const { state, settings } = database;
  if (!hasReplicas(database) || state.isDisposed) return;
  const writes = state.get(WRITES);
  const share = (): Promise<void> =>
    storeOf(studio)
      .note(settings.name)
      .catch((error: unknown) =>
        log.warn(`Other processes may miss a write to ${settings.name}: ${messageOf(error)}`),
      );
  writes.lastAt = state.clock.now();
  writes.following?.timer.cancel();
  writes.following = undefined;
  if (state.unfinishedWrites().length > 0) {
    const timer = state.clock.after(FOLLOW_EVERY_MS, () => noteWrite(studio, database));
    writes.following = { timer, share };
  }
  await share();
}

/** 0 while a write is running, and where it cannot be told. */
export async function msSinceWrite(studio: Studio, { state, settings }: Database): Promise<number> {
  const { lastAt, following } = state.get(WRITES);
  if (following) return 0;
  const elsewhere = await storeOf(studio)
    .msSince(settings.name)
    .catch(() => 0);
  return Math.min(state.clock.now() - lastAt, elsewhere) || 0;
}
