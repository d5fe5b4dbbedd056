import { type Command, InvalidArgumentError, Option } from "commander";
import { awaitDatabase } from "../../server/operations/lifecycle";
import { ALLOWABLE, migrationStatus, planMigrations, resolveMigration } from "../../server/operations/migrations";
import { action, usageError, writeTarget } from "../context";
import { apply } from "./apply";
import { planLines, statusLines } from "./print";
import { addRefCommands } from "./refs";

export const confirmOption = (): Option =>
  new Option("--confirm <name>", "the name of the database, if it is protected");
const toOption = (): Option =>
  new Option("--to <ref-or-id>", "the target (default: the database's ref, or else the head)");

export function listOf(known: readonly string[]): (text: string, earlier?: string[]) => string[] {
  return (text, earlier = []) => {
    const kinds = text.split(",").map((kind) => kind.trim());
    if (kinds.every((kind) => known.includes(kind))) return [...earlier, ...kinds];
    throw new InvalidArgumentError(`Choose from: ${known.join(", ")}.`);
  };
}

const status = action<{ to?: string }>(async ({ flags, out, caller, database }) => {
  const input = { database: database(), to: flags.to };
  const report = await awaitDatabase(input.database, () => migrationStatus(caller, input), caller.signal);
  out.result(report, () => statusLines(report));
  if (report.error) out.explain(report.error);
  return (
    !report.error &&
    !report.offGraph &&
    report.migrations.every(({ state }) => state === "applied" || state === "pending")
  );
});

const plan = action<{ to?: string }>(async ({ flags, out, caller, database }) => {
  const input = { database: database(), to: flags.to };
  const result = await awaitDatabase(input.database, () => planMigrations(caller, input), caller.signal);
  out.result(result, () => planLines(result));
  return true;
});

const resolve = action<{ applied?: boolean; rolledBack?: boolean; confirm?: string }>(async (context) => {
  const { flags, args, out, caller } = context;
  if (flags.applied === flags.rolledBack)
    throw usageError("Say how to resolve it.", "Pass either --applied or --rolled-back.");
  const outcome = flags.applied ? "applied" : "rolled-back";
  const result = await resolveMigration(caller, { ...(await writeTarget(context)), id: args[0] ?? "", outcome });
  out.result(result, () => [`${result.id} is recorded as ${outcome.replace("-", " ")}.`]);
  return true;
});

export function addMigrationCommands(program: Command): void {
  const migration = program
    .command("migration")
    .description("see and move a database's place in the migration history");
  migration.command("status").description("list every migration's state").addOption(toOption()).action(status);
  migration.command("plan").description("show what is pending; writes nothing").addOption(toOption()).action(plan);
  migration
    .command("apply")
    .description("apply what is pending")
    .addOption(toOption())
    .option("--plan <id>", "refuse unless the plan is still this one")
    .option("--allow <kinds>", "go on despite these, separated by commas", listOf(ALLOWABLE))
    .option("--no-rehearse", "apply without a rehearsal")
    .addOption(confirmOption())
    .action(apply);
  migration
    .command("resolve")
    .description("record the outcome of a migration that was finished or undone by hand")
    .argument("<id>")
    .option("--applied", "it is in place")
    .option("--rolled-back", "nothing of it is left")
    .addOption(confirmOption())
    .action(resolve);
  addRefCommands(migration);
}
