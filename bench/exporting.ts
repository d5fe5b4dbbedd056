import { execFile } from "node:child_process";
import { rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { runStudio } from "../test/support/command";
import { createDatabase } from "../test/support/database";
import { createProject } from "../test/support/project";
import { packageRoot } from "../test/support/server";
import { median, middleOf, report, reportText } from "./measure";

const ROWS = Number(process.env.BENCH_ROWS ?? 10_000_000);
const RUNS = 3;

const EVENTS = `
  CREATE UNLOGGED TABLE events (id int8 NOT NULL, customer_id int, kind text, note text, amount numeric(12,2), payload jsonb, at timestamptz);
  INSERT INTO events SELECT n, n % 50000, 'kind-' || n % 7, CASE WHEN n % 3 > 0 THEN md5(n::text) END, n % 100000 / 100.0,
    jsonb_build_object('n', n), timestamptz '2024-01-01' + n / 10 * interval '1 second'
  FROM generate_series(1, ${ROWS}) n`;

/** Loaded into the command, to say at its exit what it used. */
const METER = `process.on("exit", () => require("node:fs").writeSync(2, JSON.stringify(process.resourceUsage())));`;

export async function benchExporting(): Promise<void> {
  const witness = await createDatabase(EVENTS);
  await witness.rows("VACUUM ANALYZE events");
  const cwd = createProject({ "meter.cjs": METER });
  const file = join(cwd, "events.csv");
  const command = [process.execPath, "--require", join(cwd, "meter.cjs"), join(packageRoot, "bin/studio.js")];
  const usages: NodeJS.ResourceUsage[] = [];

  async function ours(): Promise<void> {
    const args = ["export", "events", "--output", file, "--db", witness.url, "--json"];
    const { json, stdout, stderr } = await runStudio(args, { cwd, command });
    if (json.rows !== ROWS) throw new Error(stdout);
    usages.push(JSON.parse(stderr));
  }
  const psql = (): Promise<unknown> =>
    promisify(execFile)("psql", ["-X", witness.url, "-c", `\\copy events to '${file}' (FORMAT csv, HEADER)`]);

  // In turns, so that a change in the machine's load hits both.
  const [times, sizes] = [{ psql: [] as number[], ours: [] as number[] }, new Set<number>()];
  for (let run = 0; run < RUNS; run++) {
    for (const [name, work] of [["psql", psql] as const, ["ours", ours] as const]) {
      times[name].push(await median(1, work, 0));
      sizes.add(statSync(file).size);
      rmSync(file);
    }
  }
  if (sizes.size > 1) throw new Error(`The files differ in size: ${[...sizes].join(", ")}.`);
  const what = `${ROWS.toLocaleString("en")} rows, ${Math.round(Math.max(...sizes) / 1024 ** 2)} MB`;
  report(`psql's \`\\copy\` to a CSV file, ${what}`, middleOf(times.psql));
  report("`studio export` of the same, with process start", middleOf(times.ours));
  reportText("Its speed, where psql's is 1", (middleOf(times.psql) / middleOf(times.ours)).toFixed(2));
  report("Its own CPU time", middleOf(usages.map((usage) => (usage.userCPUTime + usage.systemCPUTime) / 1000)));
  reportText(
    "Its peak memory, the highest of all runs",
    `${Math.round(Math.max(...usages.map(({ maxRSS }) => maxRSS)) / 1024)} MB`,
  );
}
