import { expect, test } from "vitest";
import { consoleOn, ITEMS, newConsole } from "../../../../test/support/console";
import { createDatabase } from "../../../../test/support/database";
import { failure } from "../../../../test/support/engine";
import { lacksPgBouncer, startPgBouncer } from "../../../../test/support/pgbouncer";
import { approvalRequired } from "../../../approvals/binding";
import { currentStudio } from "../../../runtime/studio";

const SETUP = `${ITEMS} CREATE INDEX by_n ON t (n); CREATE SCHEMA staging; CREATE TABLE staging.t (n int);`;
const SHAPE = "SELECT pg_relation_filenode('t'), pg_relation_filenode('by_n'), count(*) FROM t";

test("what runs outside a transaction has the console's role, not that of directUrl", async () => {
  const witness = await createDatabase(SETUP);
  const editorUrl = await witness.createRole("GRANT SELECT, UPDATE ON t TO ROLE_NAME");
  const { run, fails } = consoleOn(editorUrl, { settings: { directUrl: witness.url } });
  const before = await witness.rows(SHAPE);
  for (const sql of [
    "DROP INDEX CONCURRENTLY by_n",
    "REINDEX INDEX CONCURRENTLY by_n",
    "DO $$ BEGIN DELETE FROM t; COMMIT; END $$",
    `CREATE DATABASE ${witness.name}_too`,
  ])
    expect(await fails(sql, { allow: ["immediate"] }), sql).toMatchObject({
      code: "missing_privilege",
      fix: expect.stringContaining("never as that of directUrl"),
    });
  expect((await run("VACUUM FULL t")).results[0].notices).toMatchObject([
    { message: expect.stringContaining("skipping") },
  ]);
  expect(await witness.rows(SHAPE)).toEqual(before);
});

test.skipIf(lacksPgBouncer).each(["another role", "the same role"])(
  "behind a pooler, with settings and a directUrl of %s",
  async (whose) => {
    const witness = await createDatabase(SETUP);
    const directUrl =
      whose === "the same role"
        ? witness.url
        : await witness.createRole("ALTER ROLE ROLE_NAME SUPERUSER");
    const { run } = consoleOn(`${await startPgBouncer(witness.url)}&pgbouncer=true`, {
      settings: { directUrl },
    });
    expect((await run("VACUUM t")).writes).toBe("committed");
    const indexing = run("CREATE INDEX CONCURRENTLY mine ON t (n)", {
      settings: { search_path: "staging" },
    });
    if (whose === "the same role") await indexing;
    else expect((await failure(indexing)).why).toContain("never borrows the role of directUrl");
    const made = await witness.rows("SELECT schemaname FROM pg_indexes WHERE indexname = 'mine'");
    expect(made).toEqual(whose === "the same role" ? [["staging"]] : []);
  },
);

test("where the schema needs an approval, so does whatever a transaction cannot check", async () => {
  await newConsole(SETUP);
  const refuseSchemaChange = (why) => approvalRequired("db", why);
  const prepare = (sql) =>
    currentStudio()
      .databases.get("db")
      .console.prepare({ sql, parameters: new Map(), refuseSchemaChange }, false);
  for (const sql of [
    "VACUUM FULL t",
    "VACUUM (FULL, ANALYZE)",
    "VACUUM t",
    "DROP INDEX CONCURRENTLY by_n",
    "DO $$ BEGIN COMMIT; END $$",
    "CLUSTER t USING by_n",
    "CLUSTER",
    "REINDEX TABLE t",
    "REINDEX SCHEMA public",
    "CALL p()",
    "ALTER SYSTEM SET work_mem = '1MB'",
    "CREATE DATABASE other",
    "DROP DATABASE other",
    "COPY t TO 'file'",
  ])
    expect((await failure(prepare(sql))).code, sql).toBe("approval_required");
  for (const sql of ["ANALYZE t", "COPY t FROM stdin;\n4\t40\n\\."])
    expect((await prepare(sql)).effect).toBe("write");
});
