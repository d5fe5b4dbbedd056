import { setTimeout as sleep } from "node:timers/promises";
import { type RunningStudio, startStudio } from "../test/support/command";
import { createDatabase } from "../test/support/database";
import { migrationProject, sqlFolder } from "../test/support/migrating";
import { createProject } from "../test/support/project";
import { median, megabytesOf, ms, report, times } from "./measure";

interface Case {
  usual: number;
  /** The routes that a page needs, by what they are. */
  reads: Record<string, string>;
  start(size: number): Promise<RunningStudio>;
}

const CASES: Record<string, Case> = {
  tables: {
    usual: 500,
    reads: {
      "the list": "/databases/default/tables",
      "the schema map": "/databases/default/schema",
    },
    async start(size) {
      const witness = await createDatabase("CREATE TABLE t0 (id int PRIMARY KEY)");
      // In batches, since each new table holds its locks until the commit.
      for (let from = 1; from < size; from += 250)
        await witness.rows(
          `DO $$ BEGIN FOR n IN ${from}..${Math.min(from + 249, size - 1)} LOOP EXECUTE format('CREATE TABLE t%s (id int PRIMARY KEY, up int REFERENCES t%s, made date)', n, n / 4); END LOOP; END $$`,
        );
      await witness.rows("ANALYZE pg_class, pg_attribute, pg_constraint, pg_depend, pg_index");
      return startStudio([witness.url]);
    },
  },
  migrations: {
    usual: 200,
    reads: { "the status": "/databases/default/migrations" },
    async start(size) {
      const project = await migrationProject(
        sqlFolder(
          Object.fromEntries(
            Array.from({ length: size }, (_, index) => [index + 1, `SELECT ${index}`]),
          ),
        ),
      );
      await project.runApart("migration apply --no-rehearse");
      return startStudio([], { cwd: project.cwd });
    },
  },
  databases: {
    usual: 5,
    reads: { "every database's metrics": "/../../metrics?format=json" },
    async start(size) {
      const databases = [];
      while (databases.length < size) databases.push(await createDatabase());
      const config = {
        databases: Object.fromEntries(databases.map(({ name, url }) => [name, { url }])),
      };
      const studio = await startStudio([], {
        cwd: createProject({ "studio.config.json": JSON.stringify(config) }),
      });
      // Wait until every database is being sampled.
      await sleep(5000);
      return studio;
    },
  },
};

async function measure(
  { start, reads }: Case,
  size: number,
): Promise<{ taken: number[]; megabytes: number }> {
  const studio = await start(size);
  const taken: number[] = [];
  for (const path of Object.values(reads))
    taken.push(
      await median(
        11,
        async () => (await studio.api(path)).status === 200 || Promise.reject(new Error(path)),
        3,
      ),
    );
  const megabytes = megabytesOf(studio.child.pid);
  await studio.stop();
  return { taken, megabytes };
}

export async function benchScale(): Promise<void> {
  for (const [things, one] of Object.entries(CASES)) {
    const usual = await measure(one, one.usual);
    const large = await measure(one, 10 * one.usual);
    const sizes = `${one.usual} to ${(10 * one.usual).toLocaleString("en")} ${things}`;
    for (const [index, read] of Object.keys(one.reads).entries()) {
      const before = usual.taken[index];
      const after = large.taken[index];
      report(`${sizes}: ${read}`, `${ms(before)} to ${ms(after)}: ${times(after / before)}`, [
        "At most 10×",
        after <= 10 * before,
      ]);
    }
    report(`${sizes}: server memory`, `${usual.megabytes} MB to ${large.megabytes} MB`, [
      "At most 10×",
      large.megabytes <= 10 * usual.megabytes,
    ]);
  }
}
