import { dirname } from "node:path";
import type { Command } from "commander";
import { installScratchVersion } from "../server/operations/lifecycle";
import {
  dropScratchDatabase,
  type Lease,
  leaseDatabase,
  orderOf,
  scratchDatabasesOf,
} from "../server/operations/scratch";
import { type CommonFlags, stopSignal, usageError } from "./context";
import { Output, styled } from "./output";
import { exitCodeOf, runWith } from "./scratch-run";

interface CreateFlags extends CommonFlags {
  to?: string;
  seed?: string;
  engine?: string;
  postgres?: number;
}

function writingFlags(command: Command): CreateFlags {
  const flags = command.optsWithGlobals<CreateFlags>();
  if (flags.readOnly)
    throw usageError(
      "--read-only refuses every write, and this command writes.",
      "Leave out --read-only.",
    );
  return flags;
}

function lease(
  { config, db, dir, to, seed, engine, postgres }: CreateFlags,
  command: string,
): Promise<Lease> {
  return leaseDatabase(orderOf({ config, db, dir, to, seed, engine, postgres }), { command });
}

async function create(this: Command): Promise<void> {
  const flags = writingFlags(this);
  const out = new Output(flags);
  const { database, keep } = await lease(flags, "scratch create");
  await keep();
  const { name, url, engine, path } = database;
  out.essential({ name, url, engine, path }, url);
  out.progress(
    `Created ${name}.\n  Open it: studio --db ${name}\n  Drop it: studio scratch drop ${name}`,
  );
}

async function list(this: Command): Promise<void> {
  const flags = this.optsWithGlobals<CommonFlags>();
  const databases = await scratchDatabasesOf(flags.config ? dirname(flags.config) : ".");
  const lines = databases.map(({ name, url, isKept, note }) =>
    [styled("bold", name), isKept ? "kept  " : "in use", url, styled("dim", note ?? "")].join("  "),
  );
  new Output(flags).result({ databases }, () =>
    lines.length ? lines : ["This project has no throwaway databases."],
  );
}

async function drop(this: Command, name: string): Promise<void> {
  const out = new Output(writingFlags(this));
  await dropScratchDatabase(name);
  out.result({ dropped: name }, () => [`Dropped ${name}.`]);
}

async function run(this: Command, command: string[]): Promise<void> {
  const { variables, drop } = await lease(writingFlags(this), `scratch run -- ${command[0]}`);
  process.exitCode = exitCodeOf(await runWith(command, variables).finally(drop));
}

/** It needs no project and no database. */
async function install(this: Command, major: string): Promise<void> {
  const flags = writingFlags(this);
  const out = new Output(flags);
  const cached = await installScratchVersion(major, stopSignal(), () =>
    out.progress(`Downloading PostgreSQL ${major} with npm…`),
  );
  out.result(cached, () => [
    `PostgreSQL ${cached.major} is ${cached.isNew ? "now" : "already"} in ${cached.folder}.`,
  ]);
}

function withCreateFlags(command: Command): Command {
  return command
    .option("--to <target>", "a migration or a ref to stop at (default: the head)")
    .option("--seed <file>", "a SQL file or a script to run after the migrations")
    .option(
      "--engine <name>",
      "postgresql, mysql, mariadb, sqlite or mongodb, if the project does not say",
    )
    .option("--postgres <major>", "an installed or cached PostgreSQL to use", Number);
}

export function addScratchCommands(program: Command): void {
  const scratch = program
    .command("scratch")
    .description("manage throwaway databases, and the servers that plans are rehearsed on");
  withCreateFlags(scratch.command("create"))
    .description("create a migrated database that stays until it is dropped, and print its URL")
    .action(create);
  scratch.command("list").description("list the project's throwaway databases").action(list);
  scratch.command("drop <name>").description("drop a throwaway database").action(drop);
  withCreateFlags(scratch.command("run <command...>"))
    .description("run the command after -- with DATABASE_URL set to a database of its own")
    .action(run);
  scratch
    .command("install <major>")
    .description("cache a PostgreSQL of that major version, such as 15")
    .action(install);
}
