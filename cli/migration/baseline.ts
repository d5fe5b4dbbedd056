import type { Command } from "commander";
import type { Baseline } from "../../contracts/baseline";
import { plural } from "../../lib/format";
import { baselineDatabase, previewBaseline } from "../../server/operations/baseline";
import { action, type Context, reachable, writeTarget } from "../context";
import { type AllowFlags, confirmOption, listOf, withConsent } from "../options";
import { printWarnings } from "./print";

interface BaselineFlags extends AllowFlags {
  to: string;
  dryRun?: boolean;
  confirm?: string;
}

async function record(context: Context<BaselineFlags>): Promise<Baseline> {
  const target = await writeTarget(context);
  await reachable(context);
  return withConsent(context, (allow) =>
    baselineDatabase(context.caller, {
      ...target,
      to: context.flags.to,
      allow: allow.length ? ["drift"] : [],
    }),
  );
}

function baselineLines({ database, recorded, drift }: Baseline, isDryRun: boolean): string[] {
  if (recorded.length === 0) return [`${database} records every migration up to there already.`];
  const count = plural(recorded.length, "migration");
  return [
    ...recorded.map((id) => `  ${id}`),
    `${isDryRun ? "Would record" : "Recorded"} ${count} as applied to ${database}, without running any.`,
    ...(drift?.length === 0 ? ["Its schema is the one that they build."] : []),
  ];
}

const baseline = action<BaselineFlags>(async (context) => {
  const { flags, out, caller } = context;
  const { to, dryRun = false } = flags;
  const result = dryRun
    ? await previewBaseline(caller, { database: await reachable(context), to })
    : await record(context);
  out.result(result, () => baselineLines(result, dryRun));
  printWarnings(out, result);
  return true;
});

export function addBaselineCommand(migration: Command): void {
  migration
    .command("baseline")
    .description("adopt a database: record migrations as applied, without running them")
    .requiredOption("--to <ref-or-id>", "the last migration that the database has had, or head")
    .option(
      "--allow <kinds>",
      "drift: go on though the database lacks part of what they build",
      listOf(["drift", "all"]),
    )
    .option("--dry-run", "compare the schema and list the migrations; writes nothing")
    .addOption(confirmOption())
    .action(baseline);
}
