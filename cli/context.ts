import { join } from "node:path";
import { createInterface } from "node:readline/promises";
import type { Command } from "commander";
import type { ErrorBody } from "../contracts/errors";
import type { Choice } from "../contracts/found-in";
import { isStudioError, StudioError } from "../server/base/errors";
import { setLogLevel } from "../server/base/log";
import { describeDatabases, wasDiscovered } from "../server/operations/choices";
import { listDatabases } from "../server/operations/databases";
import {
  awaitDatabase,
  awaitsFirstApply,
  chosenDatabase,
  knowUploads,
  localCaller,
  type StartOptions,
  settingWarnings,
  startStudio,
  stopStudio,
} from "../server/operations/lifecycle";
import { pingDatabase } from "../server/operations/monitoring";
import type { Caller } from "../server/operations/operation";
import { choiceQuestion, chosenLines, nameInAnswer } from "./choices";
import { Output, type OutputFlags, printable } from "./output";

export interface CommonFlags extends OutputFlags {
  config?: string;
  db?: string;
  dir?: string;
  verbose?: boolean;
  readOnly?: boolean;
  demo?: boolean;
}

/** The bundle runs from `dist/`. */
export const packageRoot: string = join(import.meta.dirname, "..");

const TEAM_COMMANDS = ["user", "token"];

const STOP_SIGNALS = ["SIGINT", "SIGTERM", "SIGQUIT", "SIGHUP"] as const;

export function usageError(message: string, fix: string): StudioError {
  return new StudioError({
    code: "usage",
    message,
    why: "The command was not called as it expects.",
    fix,
  });
}

/**
 * Aborts at the first stop signal. Later ones are ignored, because the terminal and npm both pass
 * on the same Ctrl-C.
 */
export function stopSignal(): AbortSignal {
  const controller = new AbortController();
  for (const name of STOP_SIGNALS) process.on(name, () => controller.abort());
  // npm and npx signal only the shell between them and us, and that shell exits without passing the
  // signal on. So we also stop when our parent process is gone.
  const parent = process.ppid;
  if (process.env.npm_lifecycle_event)
    setInterval(() => process.ppid === parent || controller.abort(), 250).unref();
  return controller.signal;
}

function logLevelOf({ verbose, quiet }: CommonFlags): string | undefined {
  if (verbose) return "debug";
  return quiet ? "error" : process.env.LOG_LEVEL;
}

/** Returns a warning for each setting that has no effect, for the caller to show. */
export async function openProject(
  flags: CommonFlags,
  options: Partial<StartOptions> = {},
): Promise<ErrorBody[]> {
  const { config, db, dir, readOnly = false } = flags;
  const studio = await startStudio({
    cwd: process.cwd(),
    env: process.env,
    packageRoot,
    config,
    db,
    dir,
    readOnly,
    ...options,
  });
  setLogLevel(logLevelOf(flags));
  return settingWarnings(studio);
}

/** The database that --db names, if any. For commands that also work without one. */
export function namedDatabase({ db }: CommonFlags): string | undefined {
  return db ? chosenDatabase(db) : undefined;
}

export interface Context<Flags> {
  flags: Flags & CommonFlags;
  args: string[];
  out: Output;
  caller: Caller;
  /** The name of the database that the command is about. */
  database(): string;
}

/** A script is told only of what the studio worked out for itself. A person is always told. */
async function sayWhatWasChosen(out: Output, { db }: CommonFlags): Promise<void> {
  const discovered = wasDiscovered();
  if (!discovered && !process.stderr.isTTY) return;
  const all = await describeDatabases();
  const chosen = all.find(({ name }) => all.length === 1 || name === (db ?? "default"));
  if (chosen) out.preface(discovered ? { discovered: chosen } : {}, chosenLines(chosen));
}

/** Runs a command's work with the project open. The exit code is 1 if the work returns false. */
export function action<Flags = object>(
  work: (context: Context<Flags>) => Promise<boolean>,
): (this: Command) => Promise<void> {
  return async function () {
    const flags = this.optsWithGlobals<Flags & CommonFlags>();
    // Ignoring it would run the command against the project's real database.
    if (flags.demo)
      throw usageError(
        "--demo only starts the studio.",
        "Run the command in the folder that the demo prints.",
      );
    const caller = localCaller(stopSignal());
    try {
      const out = new Output(flags);
      const needsDatabase = !TEAM_COMMANDS.includes(this.parent?.name() ?? "");
      const choose = async (offers: Choice[]): Promise<string | undefined> =>
        nameInAnswer(offers, await ask(choiceQuestion(offers), flags));
      out.warn(await openProject(flags, needsDatabase ? { choose } : {}));
      knowUploads(process.env);
      if (needsDatabase) await sayWhatWasChosen(out, flags);
      const ok = await work({
        flags,
        args: this.args,
        out,
        caller,
        database: () => chosenDatabase(flags.db),
      });
      if (!ok) process.exitCode = 1;
    } finally {
      await stopStudio();
    }
  };
}

/** Undefined when there is no person to ask. */
export async function ask(question: string, flags: OutputFlags): Promise<string | undefined> {
  if (!process.stdin.isTTY || flags.json) return undefined;
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const interrupted = new AbortController();
  terminal.on("close", () => interrupted.abort());
  const answer = await terminal
    .question(printable(question), { signal: interrupted.signal })
    .catch(() => undefined);
  terminal.close();
  return answer?.trim();
}

/** The database to write to. A protected one must be confirmed by flag or at the terminal. */
export async function writeTarget(
  context: Context<{ confirm?: string }>,
): Promise<{ database: string; confirm: string | undefined }> {
  const database = context.database();
  const info = (await listDatabases(context.caller, {})).databases.find(
    ({ name }) => name === database,
  );
  if (!info?.protected || info.readOnly || context.flags.confirm)
    return { database, confirm: context.flags.confirm };
  return {
    database,
    confirm: await ask(`"${database}" is protected. Type its name to go on: `, context.flags),
  };
}

/** The command's database, once it answers. One that is still starting is waited for. */
export async function reachable({ database, caller }: Context<object>): Promise<string> {
  const name = database();
  if (awaitsFirstApply(name)) return name;
  await awaitDatabase(name, () => pingDatabase(caller, { database: name }), caller.signal);
  return name;
}

/** As `reachable`, but an engine may take a missing database for an empty one, and create it. */
export function migratable(context: Context<object>): Promise<string> {
  return reachable(context).catch((error: unknown) => {
    if (!isStudioError(error, "no_such_database")) throw error;
    return context.database();
  });
}
