import { expect, test } from "vitest";
import { consoleOn, ITEMS, newConsole } from "../../../../test/support/console";
import { createDatabase } from "../../../../test/support/database";

const SETUP = `${ITEMS} CREATE SEQUENCE s;
  CREATE FUNCTION wipe() RETURNS int LANGUAGE sql AS 'DELETE FROM t RETURNING 1';
  CREATE FUNCTION disguised() RETURNS int STABLE LANGUAGE sql AS 'SELECT wipe()';
  CREATE FUNCTION unlock() RETURNS text STABLE LANGUAGE sql AS $$SELECT set_config('transaction_read_only', 'off', true)$$;
  CREATE FUNCTION answer() RETURNS int LANGUAGE sql AS 'SELECT 42';
  CREATE PROCEDURE p() LANGUAGE sql AS 'DELETE FROM t';`;
const readOnly = { settings: { readOnly: true } };

test("read-only refuses by the kind of statement, and by the functions that it calls", async () => {
  const { fails, witness } = await newConsole(SETUP, readOnly);
  for (const sql of [
    "DELETE FROM t",
    "SELECT 1; COMMIT",
    "BEGIN",
    "SET transaction_read_only = off",
    "SET default_transaction_read_only = off",
    "SET SESSION CHARACTERISTICS AS TRANSACTION READ WRITE",
    "RESET ALL",
    "SET ROLE pg_monitor",
    "SELECT set_config('transaction_read_only', 'off', true)",
    "WITH gone AS (DELETE FROM t RETURNING 1) SELECT * FROM gone",
    "SELECT * INTO u FROM t",
    "SELECT 1 INTO u UNION SELECT 2",
    "SELECT * FROM (SELECT * FROM t FOR UPDATE) q",
    "EXPLAIN ANALYZE DELETE FROM t",
    "EXPLAIN (ANALYSE off, ANALYZE 1) DELETE FROM t",
    "EXPLAIN ANALYZE CREATE TABLE u AS SELECT 1",
    "EXPLAIN ANALYZE SELECT wipe()",
    "DO $$ BEGIN DELETE FROM t; END $$",
    "CALL p()",
    "COPY t TO 'relative-path'",
    "COPY t FROM STDIN;\n9\t9\n\\.",
    "CHECKPOINT",
    "LOAD 'plpgsql'",
    "DISCARD PLANS",
    "DECLARE c CURSOR FOR TABLE t",
    "SET app.tenant = 2",
    "VACUUM t",
    "LOCK t",
    "NOTIFY news",
    "SELECT nextval('s')",
    "SELECT wipe()",
    "SELECT pg_terminate_backend(0)",
    "SELECT * FROM pg_catalog.pg_cancel_backend(0)",
    "SELECT (0).pg_terminate_backend",
    "SELECT x.pg_terminate_backend FROM unnest(ARRAY[0]) x",
    'SELECT U&"pg_st\\0061t_reset"()',
    "SELECT pg_advisory_lock(1)",
    "SELECT lo_create(0)",
    "SELECT pg_read_file('PG_VERSION')",
    "VALUES (pg_reload_conf())",
    "SELECT query_to_xml('SELECT 1', true, true, '')",
    "SELECT ts_stat('SELECT 1')",
  ]) {
    expect(await fails(sql), sql).toMatchObject({
      code: "read_only",
      message: 'The database "db" is read-only.',
    });
  }
  for (const sql of [
    "COMMIT; DELETE FROM t",
    "BEGIN READ WRITE; DELETE FROM t",
    "SET TRANSACTION READ WRITE",
    "COPY t TO STDOUT",
  ])
    expect((await fails(sql)).code, sql).toBe("invalid_input");
  expect((await fails("DELETE FROM t", { explain: "analyze" })).code).toBe("read_only");
  expect(
    await witness.rows("SELECT count(*), to_regclass('u'), (SELECT is_called FROM s) FROM t"),
  ).toEqual([["3", null, "f"]]);
});

test("the database stops a write that the words hide", async () => {
  const { fails, witness } = await newConsole(SETUP, readOnly);
  expect((await fails("SELECT disguised()")).message).toBe(
    "cannot execute DELETE in a read-only transaction",
  );
  expect((await fails("SELECT unlock(), disguised()")).message).toContain(
    "must be set before any query",
  );
  expect(await witness.value("SELECT count(*) FROM t")).toBe("3");
});

test("read-only lets ordinary reads through", async () => {
  const { run } = await newConsole(SETUP, readOnly);
  for (const sql of [
    "TABLE t",
    "VALUES (1)",
    "SHOW ALL",
    "SET search_path = public; SET TIME ZONE 'UTC'; SELECT now()",
    "EXPLAIN DELETE FROM t",
    "EXPLAIN (ANALYZE false) DELETE FROM t",
    "EXPLAIN ANALYZE TABLE t",
    "SELECT * FROM pg_stat_activity, pg_locks",
    "SELECT random(), gen_random_uuid(), clock_timestamp(), pg_size_pretty(pg_total_relation_size('t')), pg_blocking_pids(0)",
    "SELECT count(*), string_agg(t.n::text, ','), version(), current_setting('jit') FROM t TABLESAMPLE system (100)",
  ]) {
    expect((await run(sql)).writes, sql).toBe("none");
  }
  expect((await run("DELETE FROM t", { explain: "plan" })).results[0].plan.root.title).toBe(
    "Delete",
  );
});

test("those who may only read get the role of readOnlyUrl, and may call the users' functions", async () => {
  const witness = await createDatabase(`${SETUP} CREATE TABLE secret ()`);
  const readOnlyUrl = await witness.createRole("GRANT SELECT ON t TO ROLE_NAME");
  const { run, rows, fails } = consoleOn(witness.url, { settings: { readOnlyUrl } });
  const reader = { name: "reader", permissions: ["read" as const] };
  expect((await run("SELECT current_user, answer()", {}, reader)).results[0].rows).toEqual([
    [new URL(readOnlyUrl).username, "42"],
  ]);
  expect((await fails("TABLE secret", {}, reader)).code).toBe("missing_privilege");
  for (const sql of ["DELETE FROM t", "SELECT pg_terminate_backend(0)"])
    expect((await fails(sql, {}, reader)).code, sql).toBe("forbidden");
  // The function is let through, and the read-only transaction stops its write.
  expect((await fails("SELECT wipe()", {}, reader)).code).toBe("read_only");
  expect(await rows("SELECT current_user")).toEqual([[new URL(witness.url).username]]);
});

test("a function that may write is held like any write", async () => {
  const { run } = await newConsole(SETUP);
  expect((await run("SELECT wipe()", { hold: true })).writes).toBe("open");
});
