// Asks keepers for throwaway databases. It runs inside test workers, so it needs only Node.

import type { ScratchDatabase } from "../../contracts/throwaway";
import { messageOf, StudioError } from "../base/errors";
import { connectToKeeper, runningKeepers } from "./find-keeper";
import { type Answer, Channel, type Order, type Request } from "./protocol";
import { runSeedFunction, type SeedFunction } from "./seed-function";

type Line = Channel<Request, Answer>;

export const SCRATCH_NAME = /^scratch_[0-9a-f]{10}$/;

const ATTEMPTS = 3;
const LIST_PATIENCE_MS = 5000;

/** A database that lasts as long as this process, unless it is dropped or kept. */
export interface Lease {
  database: ScratchDatabase;
  variables: Record<string, string>;
  /** Does nothing once it is dropped or kept. */
  drop(): Promise<void>;
  keep(note?: string): Promise<void>;
}

function keeperLostError(): StudioError {
  return new StudioError({
    code: "scratch_failed",
    message: "The process that keeps throwaway databases has ended.",
    why: "It was stopped or killed, and its databases went with it.",
    fix: "Run it again.",
  });
}

/** Undefined when the keeper has gone. */
async function ask(line: Line, request: Request): Promise<Answer | undefined> {
  line.send(request);
  const answer = await line.next();
  if (answer?.kind === "failed") throw new StudioError(answer.error);
  return answer;
}

function leaseOf(line: Line, { database, variables }: Answer & { kind: "created" }): Lease {
  let ending: Promise<Answer | undefined> | undefined;
  let isKept = false;
  function end(request: Request): Promise<Answer | undefined> {
    line.socket.ref();
    ending ??= ask(line, request).finally(() => line.socket.destroy());
    return ending;
  }
  line.socket.unref();
  return {
    database,
    variables,
    async drop() {
      await end({ kind: "drop", name: database.name });
    },
    async keep(note) {
      isKept ||= ending === undefined;
      if (!isKept) throw new Error(`${database.name} was dropped, so it cannot be kept.`);
      if (!(await end({ kind: "keep", note: note ?? null }))) throw keeperLostError();
    },
  };
}

async function askForDatabase(
  line: Line,
  order: Order,
  command: string | undefined,
  seed: SeedFunction | undefined,
): Promise<Answer | undefined> {
  const isWorker = process.send !== undefined || process.env.NODE_TEST_CONTEXT !== undefined;
  const asker = {
    pid: process.pid,
    runner: isWorker && !command ? process.ppid : undefined,
    command,
  };
  const answer = await ask(line, { kind: "create", order, env: process.env, ...asker });
  if (answer?.kind !== "seed" || !seed) return answer;
  const failure = await runSeedFunction(seed, answer).then(() => undefined, messageOf);
  return ask(line, { kind: "seeded", failure });
}

export async function leaseDatabase(
  order: Order,
  { command, seed }: { command?: string; seed?: SeedFunction | undefined } = {},
): Promise<Lease> {
  // A keeper that has been idle may be stopping just now.
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const line: Line = new Channel(await connectToKeeper(order.cwd));
    const answer = await askForDatabase(line, order, command, seed).catch((error: unknown) => {
      line.socket.destroy();
      throw error;
    });
    if (answer?.kind === "created") return leaseOf(line, answer);
  }
  throw keeperLostError();
}

/** Gives the databases that each running keeper answers with. */
async function askAll(request: Request, patienceMs = 0): Promise<ScratchDatabase[]> {
  const answers = (await runningKeepers()).map(async (socket) => {
    socket.setTimeout(patienceMs, () => socket.destroy());
    const answer = await ask(new Channel(socket), request).finally(() => socket.destroy());
    return answer?.kind === "databases" ? answer.databases : [];
  });
  return (await Promise.all(answers)).flat();
}

/** Those of all this user's projects, oldest first. */
export async function allScratchDatabases(): Promise<ScratchDatabase[]> {
  const databases = await askAll({ kind: "list" }, LIST_PATIENCE_MS);
  return databases.sort((a, b) => a.createdAt.localeCompare(b.createdAt));
}

export function noSuchScratchError(name: string): StudioError {
  return new StudioError({
    code: "not_found",
    message: `There is no throwaway database named "${messageOf(name)}".`,
    why: "It was dropped, the machine has restarted, or the name is mistyped.",
    fix: 'Take a name from "studio scratch list".',
  });
}

export async function dropScratchDatabase(name: string): Promise<void> {
  if ((await askAll({ kind: "drop", name })).length === 0) throw noSuchScratchError(name);
}
