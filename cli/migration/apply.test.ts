import { describe, expect, onTestFinished, test } from "vitest";
import { connect } from "../../test/support/database";
import { migrationProject, sqlFolder } from "../../test/support/migrating";
import { lacksPgBouncer, startPgBouncer } from "../../test/support/pgbouncer";
import { startProxy } from "../../test/support/proxy";

const ADVISORY_LOCKS =
  "SELECT count(*) FROM pg_locks l JOIN pg_database d ON d.oid = l.database WHERE locktype = 'advisory' AND datname = current_database()";

async function holdLock(witness, sql) {
  const client = await connect(`${witness.url}&application_name=the-blocker`);
  onTestFinished(() => client.end());
  await client.query(`BEGIN; ${sql}`);
  return () => client.query("COMMIT");
}

test("a failing migration is rolled back whole, and named with its line", async () => {
  const { run, states, tables } = await migrationProject(
    sqlFolder({
      1: "CREATE TABLE a ()",
      2: "BEGIN;\nCREATE TABLE b ();\nSELECT 1,\n nothing;\nCOMMIT;",
      3: "CREATE TABLE c ()",
    }),
  );
  expect(await run("migration apply --no-rehearse")).toMatchObject({
    code: 1,
    json: {
      applied: ["1"],
      error: { code: "migration_failed", message: expect.stringContaining("2.sql:4") },
    },
  });
  expect([await states(), await tables()]).toEqual([
    ["1:applied", "2:pending", "3:pending"],
    ["a"],
  ]);
});

test("awkward files apply in one run, and their settings do not leak", async () => {
  const { run, witness } = await migrationProject(
    sqlFolder({
      1: "\uFEFFCREATE TYPE e AS ENUM ('a');\r\nCREATE FUNCTION f() RETURNS text LANGUAGE plpgsql AS $$ BEGIN RETURN 'é; COMMIT;'; END $$;\r\n",
      2: "ALTER TYPE e ADD VALUE 'b'; CREATE SCHEMA other; SET search_path = other; CREATE TEMP TABLE t (); SET ROLE pg_monitor",
      3: "CREATE TABLE t (e e DEFAULT 'b', f text DEFAULT f()); INSERT INTO t DEFAULT VALUES; CREATE INDEX CONCURRENTLY i ON t (e); VACUUM t",
      4: "BEGIN; ALTER TYPE e ADD VALUE 'c'; COMMIT; INSERT INTO t VALUES ('c', current_user)",
      5: "DO $$ BEGIN PERFORM 1; COMMIT; END $$",
      6: "-- nothing but a comment",
    }),
  );
  const { migrations } = (await run("migration plan")).json;
  expect(migrations.map(({ atomic }) => atomic)).toEqual([true, true, false, false, false, true]);
  expect(migrations[2].steps.map(({ transactional }) => transactional)).toEqual([
    true,
    true,
    false,
    false,
  ]);
  expect(await run("migration apply")).toMatchObject({ code: 0, json: { applied: [..."123456"] } });
  expect(await witness.rows("TABLE public.t")).toEqual([
    ["b", "é; COMMIT;"],
    ["c", "postgres"],
  ]);
  expect(
    await witness.value(
      "SELECT count(*) FROM studio.migrations WHERE state = 'applied' AND duration_ms >= 0 AND applied_by <> ''",
    ),
  ).toBe("6");
});

test("a half-done migration is failed until it is resolved", async () => {
  const { run, states, witness } = await migrationProject(
    sqlFolder({ 1: "CREATE UNIQUE INDEX CONCURRENTLY i ON t (a)" }),
    "CREATE TABLE t (a int); INSERT INTO t VALUES (1), (1)",
  );
  expect((await run("migration apply --no-rehearse")).json.error.fix).toContain(
    "resolve 1 --rolled-back",
  );
  expect(await states()).toEqual(["1:failed"]);
  expect((await run("migration apply --allow all")).json.error.code).toBe("migration_blocked");
  await witness.rows("DROP INDEX i; TRUNCATE t");
  await run("migration resolve 1 --rolled-back");
  expect((await run("migration apply")).code).toBe(0);
  expect((await run("migration resolve 1 --rolled-back")).code).toBe(1);
});

test("apply refuses a plan that has changed since it was shown", async () => {
  const { run, write, tables } = await migrationProject(
    sqlFolder({ 1: "CREATE TABLE a ()", 2: "CREATE TABLE b ()" }),
  );
  const planId = async () => (await run("migration plan")).json.id;
  const beforeEdit = await planId();
  write(sqlFolder({ 2: "CREATE TABLE c ()" }));
  expect((await run(`migration apply --plan ${beforeEdit}`)).json.error.code).toBe("plan_changed");
  const beforeMove = await planId();
  await run("migration apply --no-rehearse --to 1");
  expect((await run(`migration apply --plan ${beforeMove}`)).json.error.code).toBe("plan_changed");
  await run(`migration apply --plan ${await planId()}`);
  expect(await tables()).toEqual(["a", "c"]);
});

test("a migration steps back from a lock, names who holds it, and lands once it is free", async () => {
  const config = (lockRetries) => ({
    "studio.config.json": JSON.stringify({ migrations: { lockTimeoutMs: 600, lockRetries } }),
  });
  const { run, spawn, write, witness } = await migrationProject(
    { ...sqlFolder({ 1: "ALTER TABLE t ADD b int" }), ...config(1) },
    "CREATE TABLE t (a int)",
  );
  const release = await holdLock(witness, "TABLE t");
  expect((await run("migration apply --no-rehearse")).json.error).toMatchObject({
    code: "lock_timeout",
    why: expect.stringContaining("the-blocker"),
  });

  write(config(50));
  const applying = spawn("migration apply --no-rehearse");
  await expect.poll(() => witness.running("ALTER TABLE")).toBe(1);
  expect(await witness.value("SELECT count(*) FROM t")).toBe("0");
  await release();
  expect(await applying.exited).toBe(0);
});

describe("each migration lands exactly once", () => {
  const SETUP = "CREATE TABLE runs (id int); CREATE TABLE gate ()";
  const FILES = sqlFolder({
    1: "INSERT INTO runs VALUES (1)",
    2: "INSERT INTO runs VALUES (2); SET lock_timeout = 0; TABLE gate",
    3: "INSERT INTO runs VALUES (3)",
  });
  const APPLY = "migration apply --no-rehearse";
  const runs = async (witness) => (await witness.rows("SELECT id FROM runs ORDER BY id")).join();

  test("with four applies at once", async () => {
    const { runApart, witness } = await migrationProject(
      {
        ...FILES,
        ...sqlFolder({ 0: "SELECT pg_sleep(1)", 4: "CREATE INDEX CONCURRENTLY ON runs (id)" }),
      },
      SETUP,
    );
    const results = await Promise.all([1, 2, 3, 4].map(() => runApart(APPLY)));
    expect(results.map(({ code }) => code)).toEqual([0, 0, 0, 0]);
    expect(await runs(witness)).toBe("1,2,3");
  });

  test.each(["SIGKILL", "SIGINT", "a dropped connection"])("after %s midway", async (fault) => {
    const { run, spawn, states, witness } = await migrationProject(FILES, SETUP);
    const proxy = await startProxy(witness.url);
    onTestFinished(proxy.close);
    const release = await holdLock(witness, "LOCK gate");
    const applying = spawn(APPLY, { DATABASE_URL: proxy.url });
    await expect.poll(() => witness.running("TABLE gate")).toBe(1);
    if (fault.startsWith("SIG")) applying.child.kill(fault);
    else proxy.cut();
    expect(await applying.exited).not.toBe(0);
    await expect.poll(() => witness.value(ADVISORY_LOCKS)).toBe("0");
    expect(await states()).toEqual(["1:applied", "2:pending", "3:pending"]);
    await release();
    expect((await run(APPLY)).json.applied).toEqual(["2", "3"]);
    expect(await runs(witness)).toBe("1,2,3");
  });

  test("a kill after a part has committed shows as failed", async () => {
    const { spawn, states, witness } = await migrationProject(
      sqlFolder({ 1: "INSERT INTO runs VALUES (1); COMMIT; SELECT pg_sleep(60)" }),
      SETUP,
    );
    const applying = spawn(APPLY);
    await expect.poll(() => witness.running("pg_sleep")).toBe(1);
    expect(await states()).toEqual(["1:pending"]);
    applying.child.kill("SIGKILL");
    await expect.poll(states).toEqual(["1:failed"]);
  });
});

test.skipIf(lacksPgBouncer)(
  "through a transaction pooler, apply needs the direct URL and strands no lock",
  async () => {
    const { run, witness } = await migrationProject(sqlFolder({ 1: "CREATE TABLE a ()" }));
    const pooled = await startPgBouncer(witness.url);
    for (const env of [{ DATABASE_URL: pooled }, { DATABASE_URL: pooled, DIRECT_URL: pooled }]) {
      expect((await run("migration apply", env)).json.error.code).toBe("direct_url_needed");
    }
    expect(
      (await run("migration apply", { DATABASE_URL: pooled, DIRECT_URL: witness.url })).json
        .applied,
    ).toEqual(["1"]);
    expect(await witness.value(ADVISORY_LOCKS)).toBe("0");
  },
);
