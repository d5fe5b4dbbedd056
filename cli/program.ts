import { Command, CommanderError, InvalidArgumentError, Option } from "commander";
import manifest from "../package.json" with { type: "json" };
import { hidePasswords, isStudioError, toErrorBody } from "../server/base/errors";
import { log } from "../server/base/log";
import { checkFlags } from "./check-flags";
import { usageError } from "./context";
import { addDbCommands } from "./db";
import { addGrantCommands } from "./grants";
import { addHealthCommand } from "./health";
import type { LaunchFlags } from "./launch";
import { addMaskingCommand } from "./masking";
import { addMigrationCommands } from "./migration/commands";
import { forgetConfigWarnings, Output } from "./output";
import { addQueryCommand } from "./query";
import { addRequestCommands } from "./request";
import { addScratchCommands } from "./scratch";
import { addStatementsCommand } from "./statements";
import { addTeamCommands } from "./team";
import { addTransferCommands } from "./transfer";

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError("A port is a number from 0 to 65535.");
}

function createProgram(): Command {
  const program = new Command("studio")
    .description("Browse and edit your data, watch the pool, and apply migrations.")
    .version(manifest.version)
    .exitOverride()
    .hook("preAction", checkFlags)
    .configureOutput({ outputError: () => undefined })
    .configureHelp({ showGlobalOptions: true })
    .argument(
      "[url]",
      "a database URL or a SQLite file; otherwise studio.config.ts or DATABASE_URL is used",
    )
    .option("--demo", "start with a sample shop on an embedded PostgreSQL")
    .option(
      "--port <n>",
      "the port to listen on (default: the first free one from 5555)",
      parsePort,
    )
    .option("--host <host>", "the address to listen on", "127.0.0.1")
    .option("--no-open", "do not open the browser")
    .option("--read-only", "refuse every write")
    .option("--config <file>", "the config file")
    .option("--db <name-or-url>", "a database of the config, a URL, or a SQLite file")
    .option("--dir <folder>", "the migrations folder")
    .option("--json", "print one JSON object")
    .option("--quiet", "print only errors")
    .option("--verbose", "print more detail")
    .option("--no-color", "print no colours")
    .addOption(new Option("--dev", "serve the sources, with hot reloading").hideHelp())
    .addOption(
      new Option("--demo-fallback", "start the demo when no database is configured").hideHelp(),
    )
    .action(async (url: string | undefined, flags: LaunchFlags) =>
      (await import("./launch")).launch(url, flags),
    );
  program
    .command("serve")
    .description("serve the studio to a team, with sign-in, roles, approvals and an audit log")
    .action(async function () {
      await (await import("./launch")).serve(this.optsWithGlobals());
    });
  program
    .command("proxy")
    .description("serve Neon's and PlanetScale's drivers from your databases (default port: 4444)")
    .action(async function () {
      await (await import("./proxy")).proxy(this.optsWithGlobals());
    });
  addMigrationCommands(program);
  addDbCommands(program);
  addScratchCommands(program);
  addQueryCommand(program);
  addHealthCommand(program);
  addStatementsCommand(program);
  addMaskingCommand(program);
  addTransferCommands(program);
  addTeamCommands(program);
  addGrantCommands(program);
  addRequestCommands(program);
  return program;
}

/** Returns the exit code. */
function report(error: unknown, args: string[]): number {
  // Help and the version also end by throwing.
  if (error instanceof CommanderError && error.exitCode === 0) return 0;
  const complaint =
    error instanceof CommanderError &&
    (error.code === "commander.help" ? "A command is missing." : error.message);
  const body = toErrorBody(
    complaint
      ? usageError(hidePasswords(complaint.replace(/^error: /, "")), 'See "studio --help".')
      : error,
  );
  if (!complaint && !isStudioError(error) && error instanceof Error) log.debug(error.stack);
  // From the raw arguments, since parsing them may be what failed.
  new Output({
    json: args.includes("--json"),
    color: !args.includes("--no-color"),
  }).error(body);
  return body.code === "usage" ? 2 : 1;
}

/** Runs one command line, without the program's name. A failure sets `process.exitCode`. */
export async function runCommand(args: string[]): Promise<void> {
  try {
    await createProgram().parseAsync(args, { from: "user" });
  } catch (error) {
    process.exitCode = report(error, args);
  } finally {
    forgetConfigWarnings();
  }
}
