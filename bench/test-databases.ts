import { createRequire } from "node:module";
import { join } from "node:path";
import { runStudio } from "../test/support/command";
import { connect, createDatabase } from "../test/support/database";
import { sqlFolder } from "../test/support/migrating";
import { createProject } from "../test/support/project";
import { packageRoot } from "../test/support/server";
import { median, middleOf, ms, percentile, report, timesOf } from "./measure";

const TESTS = 300;

const tableOf = (index: number): string =>
  `CREATE TABLE t${index} (id int PRIMARY KEY, name text NOT NULL, at timestamptz);`;

/** The shortest test that uses its database. */
async function shortTest(url: string): Promise<void> {
  const client = await connect(url);
  await client.query("INSERT INTO t199 VALUES (1, 'a')");
  await client.end();
}

export async function benchTestDatabases(): Promise<void> {
  const { createTestDatabase } = createRequire(import.meta.url)(
    join(packageRoot, "dist/testing/index.cjs"),
  );
  const tables = Array.from({ length: 200 }, (_, index) => tableOf(index));
  const cwd = createProject(
    sqlFolder(Object.fromEntries(tables.map((sql, index) => [index + 1, sql]))),
  );
  const [cold] = await timesOf(1, async () => (await createTestDatabase({ cwd })).drop(), 0);
  report("First test database, 200 migrations: server start and template", cold);

  const calls: number[] = [];
  const cycle = await median(
    TESTS,
    async () => {
      const startedAt = performance.now();
      const database = await createTestDatabase({ cwd });
      calls.push(performance.now() - startedAt);
      await shortTest(database.url);
      await database.drop();
    },
    0,
  );
  const slow = percentile(calls, 0.95);
  report(
    `\`createTestDatabase()\` in ${TESTS} tests in a row`,
    `${ms(middleOf(calls))}, p95 ${ms(slow)}`,
    ["Under 20 ms", slow < 20],
  );
  report("A whole test: create, connect, insert, drop", cycle);

  const pushed = await median(7, async () => {
    const { url } = await createDatabase(tables.join("\n"));
    await shortTest(url);
  });
  report("The same, pushing the schema as one batch of SQL, with no drop", pushed);
  const migrated = await median(3, async () => {
    const { url } = await createDatabase();
    const { code, stderr } = await runStudio(["migration", "apply", "--no-rehearse", "--db", url], {
      cwd,
    });
    if (code !== 0) throw new Error(stderr);
    await shortTest(url);
  });
  report("The same, running `migration apply`, with no drop", migrated);
}
