import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { createDatabase, type TestDatabase } from "../../../../test/support/database";
import { failure } from "../../../../test/support/engine";
import { missingShadow, review, runScript } from "../../../../test/support/reviewing";
import { stopScratchServer } from "../../../embedded/scratch-server";

const CREATE = "CREATE UNIQUE INDEX CONCURRENTLY IF NOT EXISTS one_each ON t (a)";
const INVALID = "SELECT indexrelid::regclass FROM pg_index WHERE NOT indisvalid ORDER BY 1";

let witness: TestDatabase;

beforeAll(async () => {
  witness = await createDatabase();
});
beforeEach(async () => {
  await witness.rows(
    "DROP TABLE IF EXISTS t, p; CREATE TABLE t (id int, a int); INSERT INTO t VALUES (1, 1), (2, 1)",
  );
  await expect(witness.rows(CREATE)).rejects.toThrow("could not create unique index");
});
afterAll(stopScratchServer);

test.each([
  CREATE,
  "CREATE UNIQUE INDEX IF NOT EXISTS one_each ON t (a)",
  "CREATE UNIQUE INDEX CONCURRENTLY one_each ON t (a)",
  "DO $$ BEGIN IF to_regclass('one_each') IS NULL THEN CREATE UNIQUE INDEX one_each ON t (a); END IF; END $$",
  "REINDEX TABLE CONCURRENTLY t",
])(
  "after a failed build, %s is refused by name, and its fix ends at a valid index",
  async (sql) => {
    await witness.rows("DELETE FROM t WHERE id = 2");
    const { hazards } = await review(witness.url, sql);
    expect(hazards).toMatchObject([
      { kind: "will-fail", message: expect.stringContaining("public.one_each on t is invalid") },
    ]);

    const refusal = await failure(runScript(witness.url, sql, "refused"));
    expect(refusal.why).toContain("public.one_each on t is invalid");
    expect(refusal.fix).toMatch(
      /^Nothing of it was applied.* INDEX CONCURRENTLY "public"."one_each"/,
    );
    expect(await witness.rows("SELECT id FROM studio.migrations WHERE id = 'refused'")).toEqual([]);

    expect((await review(witness.url, hazards[0].fix)).kinds).not.toContain("will-fail");
    await runScript(witness.url, hazards[0].fix);
    expect(await witness.rows(INVALID)).toEqual([]);
    await expect(witness.rows("INSERT INTO t VALUES (3, 1)")).rejects.toThrow("one_each");
  },
);

test("the rehearsal meets the index as invalid", async () => {
  for (const sql of [
    "REINDEX INDEX CONCURRENTLY one_each",
    "ALTER TABLE t ADD UNIQUE USING INDEX one_each",
  ])
    expect((await review(witness.url, sql)).kinds).toEqual(["will-fail"]);
});

test("a plan that cannot be rehearsed names the leftover too", async () => {
  const { hazards, unrehearsedReason } = await review(witness.url, CREATE, missingShadow());
  expect(unrehearsedReason).toContain("no_such_thing");
  expect(hazards).toMatchObject([
    { kind: "will-fail", message: expect.stringContaining("one_each") },
  ]);
});

test("a failed REINDEX CONCURRENTLY names its working copy, and is not tried again over it", async () => {
  const reindex = "REINDEX INDEX CONCURRENTLY one_each";
  const drop = 'DROP INDEX CONCURRENTLY "public"."one_each_ccnew";';
  expect((await failure(runScript(witness.url, reindex))).fix).toContain(drop);
  await witness.rows("DELETE FROM t WHERE id = 2");
  expect((await failure(runScript(witness.url, reindex))).fix).toContain(drop);
  await runScript(witness.url, (await review(witness.url, reindex)).hazards[0].fix);
  expect(await witness.rows(INVALID)).toEqual([]);
});

test("an index on a partitioned table may be invalid only while it is built ON ONLY", async () => {
  const only = "CREATE INDEX IF NOT EXISTS by_a ON ONLY p (a)";
  await witness.rows(
    `CREATE TABLE p (a int) PARTITION BY LIST (a); CREATE TABLE p1 PARTITION OF p DEFAULT; ${only}`,
  );
  await runScript(witness.url, only);
  expect((await failure(runScript(witness.url, only.replace("ONLY ", "")))).why).toContain(
    "by_a on p is invalid",
  );
});
