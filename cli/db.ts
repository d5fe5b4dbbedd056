import type { Command } from "commander";
import type { SchemaChange, SchemaStep } from "../contracts/schema";
import { plural } from "../lib/format";
import {
  compareDatabases,
  inferSchema,
  planSync,
  signDatabase,
  syncSchema,
  verifySchema,
} from "../server/operations/schema";
import { action, reachable, writeTarget } from "./context";
import { printWarnings } from "./migration/print";
import { type AllowFlags, allowOption, confirmOption, toOption, withConsent } from "./options";
import { styled } from "./output";

const CHANGE_MARKS = {
  added: styled("green", "+"),
  removed: styled("red", "-"),
  changed: styled("yellow", "~"),
};
const CLASS_STYLES = { additive: "green", widening: "yellow", destructive: "red" } as const;

export function changeLines(changes: SchemaChange[]): string[] {
  return changes.map(
    ({ object, kind, change, detail }) =>
      `  ${CHANGE_MARKS[change]} ${kind} ${object}${detail ? styled("dim", `  ${detail}`) : ""}`,
  );
}

function stepLines(steps: SchemaStep[]): string[] {
  return steps.map(
    (step) => `${styled(CLASS_STYLES[step.class], `-- ${step.class}`)}\n${step.sql};\n`,
  );
}

const verify = action(async (context) => {
  const database = await reachable(context);
  const report = await verifySchema(context.caller, { database });
  const { drift, against, sql } = report;
  context.out.result(report, () =>
    drift.length
      ? [
          `${database} has drifted from ${against} (+ only in the database, - missing from it):`,
          ...changeLines(drift),
          "",
          styled("dim", "-- This would reconcile it:"),
          sql.trimEnd(),
        ]
      : [`${database} matches ${against}.`],
  );
  printWarnings(context.out, report);
  return drift.length === 0;
});

function sync(mode: "init" | "update"): ReturnType<typeof action> {
  return action<AllowFlags & { dryRun?: boolean; confirm?: string }>(async (context) => {
    const { flags, out, caller } = context;
    const database = await reachable(context);
    // At a terminal, pin the plan before asking, so that the plan that runs is the one confirmed.
    const shown =
      flags.dryRun || process.stdin.isTTY ? await planSync(caller, { database, mode }) : undefined;
    const target = flags.dryRun ? undefined : await writeTarget(context);
    const result = target
      ? await withConsent(context, (allow) =>
          syncSchema(caller, { ...target, mode, allow, planId: shown?.id }),
        )
      : { steps: [], ...shown };
    const { steps, unwritten, note } = result;
    const verb = flags.dryRun ? "Would run" : "Ran";
    const summary =
      steps.length || unwritten
        ? `${verb} ${plural(steps.length, "step")} on ${database}.`
        : `${database} has the declared schema already.`;
    out.result({ ...result, dryRun: flags.dryRun ?? false }, () => [
      ...stepLines(steps),
      summary,
      ...(note ? [note] : []),
    ]);
    return true;
  });
}

const infer = action<{ force?: boolean }>(async (context) => {
  const result = await inferSchema(context.caller, {
    database: await reachable(context),
    force: context.flags.force,
  });
  context.out.result(result, () => [`Wrote ${result.file}.`]);
  return true;
});

const sign = action<{ to?: string; confirm?: string }>(async (context) => {
  const database = await reachable(context);
  const result = await signDatabase(context.caller, {
    ...(await writeTarget(context)),
    to: context.flags.to,
  });
  context.out.result(result, () => [
    `${database} matches. Recorded ${plural(result.recorded.length, "migration")} as applied, without running any.`,
  ]);
  return true;
});

const diff = action(async ({ args: [from = "", to = ""], caller, out }) => {
  const result = await compareDatabases(caller, { from, to });
  const { changes, sql } = result;
  out.result(result, () =>
    changes.length
      ? [
          "The schemas differ (+ only in the second, - only in the first):",
          ...changeLines(changes),
          "",
          styled("dim", "-- This would make the first like the second:"),
          sql.trimEnd(),
        ]
      : ["The schemas are the same."],
  );
  return changes.length === 0;
});

export function addDbCommands(program: Command): void {
  const db = program.command("db").description("hold a database to its declared schema");
  db.command("verify")
    .description("list drift from what the applied migrations produce")
    .action(verify);
  const descriptions = {
    init: "bring a database to schema.sql, by adding only",
    update: "bring a development database to schema.sql",
  };
  for (const mode of ["init", "update"] as const) {
    db.command(mode)
      .description(descriptions[mode])
      .option("--dry-run", "show the steps and run none")
      .addOption(allowOption())
      .addOption(confirmOption())
      .action(sync(mode));
  }
  db.command("infer")
    .description("write schema.sql from the database")
    .option("--force", "replace the file if it exists")
    .action(infer);
  db.command("sign")
    .description("adopt an existing database at a point in the history, if it matches")
    .addOption(toOption())
    .addOption(confirmOption())
    .action(sign);
  db.command("diff <from> <to>")
    .description("compare the schemas of two databases, by name or URL")
    .action(diff);
}
