import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { runStudio } from "../test/support/command";
import { createDatabase } from "../test/support/database";
import { createProject } from "../test/support/project";
import { eventsDatabase } from "./data";
import { alternately, ms, report, timeOf, times } from "./measure";

const ROWS = 1_000_000;
const RUNS = 3;
const TABLE = `
  CREATE TABLE events (id int8 PRIMARY KEY, customer_id int, kind text, note text,
    amount numeric(12,2), payload jsonb, at timestamptz);
  CREATE INDEX ON events (at)`;
const DIGEST = "SELECT count(*) || ' ' || sum(hashtext(e::text)) FROM events e";

const psql = (url: string, command: string): Promise<unknown> =>
  promisify(execFile)("psql", ["-X", url, "-c", command]);

export async function benchImporting(): Promise<void> {
  const source = await eventsDatabase(ROWS);
  const target = await createDatabase(TABLE);
  const cwd = createProject();
  const file = join(cwd, "events.csv");
  await psql(source.url, `\\copy events to '${file}' (FORMAT csv, HEADER)`);

  async function ours(): Promise<void> {
    const args = ["import", "events", file, "--db", target.url, "--json"];
    const { json, stdout } = await runStudio(args, { cwd });
    if (json.inserted !== ROWS) throw new Error(stdout);
  }
  async function timeIntoEmpty(work: () => Promise<unknown>): Promise<number> {
    await target.rows("TRUNCATE events");
    return timeOf(work);
  }
  const [theirs, mine] = await alternately(
    { runs: RUNS, warmUps: 0 },
    () =>
      timeIntoEmpty(() => psql(target.url, `\\copy events from '${file}' (FORMAT csv, HEADER)`)),
    () => timeIntoEmpty(ours),
  );
  if ((await target.value(DIGEST)) !== (await source.value(DIGEST)))
    throw new Error("The imported rows differ from the exported ones.");
  report(
    `\`studio import\` of a CSV file, ${ROWS.toLocaleString("en")} rows`,
    `${ms(mine)}; psql's \`\\copy\` ${ms(theirs)}: ${times(mine / theirs)} its time`,
    ["At most 1.5×", mine / theirs <= 1.5],
  );
}
