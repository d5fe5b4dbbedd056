import { execFile } from "node:child_process";
import { rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { runStudio } from "../test/support/command";
import { createProject } from "../test/support/project";
import { packageRoot } from "../test/support/server";
import { eventsDatabase } from "./data";
import { median, middleOf, ms, report, times } from "./measure";

const RUNS = 3;

/** Loaded into the command, to report its resource usage when it exits. */
const METER = `process.on("exit", () => require("node:fs").writeSync(2, JSON.stringify(process.resourceUsage())));`;

export async function benchExporting(rows: number): Promise<void> {
  const witness = await eventsDatabase(rows);
  const cwd = createProject({ "meter.cjs": METER });
  const file = join(cwd, "events.csv");
  const command = [
    process.execPath,
    "--require",
    join(cwd, "meter.cjs"),
    join(packageRoot, "bin/studio.js"),
  ];
  const usages: NodeJS.ResourceUsage[] = [];

  async function ours(): Promise<void> {
    const args = ["export", "events", "--output", file, "--db", witness.url, "--json"];
    const { json, stdout, stderr } = await runStudio(args, { cwd, command });
    if (json.rows !== rows) throw new Error(stdout);
    usages.push(JSON.parse(stderr));
  }
  const psql = (): Promise<unknown> =>
    promisify(execFile)("psql", [
      "-X",
      witness.url,
      "-c",
      `\\copy events to '${file}' (FORMAT csv, HEADER)`,
    ]);

  // Measured alternately, so that a change in the machine's load affects both.
  const taken = { psql: [] as number[], ours: [] as number[] };
  const sizes = new Set<number>();
  for (let run = 0; run < RUNS; run++) {
    for (const [name, work] of [["psql", psql] as const, ["ours", ours] as const]) {
      taken[name].push(await median(1, work, 0));
      sizes.add(statSync(file).size);
      rmSync(file);
    }
  }
  if (sizes.size > 1) throw new Error(`The files differ in size: ${[...sizes].join(", ")}.`);
  const what = `${rows.toLocaleString("en")} rows, ${Math.round(Math.max(...sizes) / 1024 ** 2)} MB`;
  const theirs = middleOf(taken.psql);
  const mine = middleOf(taken.ours);
  report(
    `\`studio export\` to a CSV file, ${what}`,
    `${ms(mine)}; psql's \`\\copy\` ${ms(theirs)}: ${times(mine / theirs)} its time`,
    ["At most 1.3×", mine / theirs <= 1.3],
  );
  const peak = Math.round((Math.max(...usages.map(({ maxRSS }) => maxRSS)) * 1024) / 1e6);
  report("Its peak memory", `${peak} MB`, ["Under 300 MB", peak < 300]);
}
