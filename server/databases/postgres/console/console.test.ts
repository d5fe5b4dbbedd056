import { expect, test } from "vitest";
import { consoleOn, ITEMS, newConsole } from "../../../../test/support/console";
import { createDatabase } from "../../../../test/support/database";
import { localCaller } from "../../../access/caller";

test("gives exact values, and keeps columns of one name apart", async () => {
  const { run } = await newConsole(`DO $$ BEGIN
    EXECUTE format('ALTER DATABASE %I SET DateStyle = German', current_database());
    EXECUTE format('ALTER DATABASE %I SET extra_float_digits = -5', current_database()); END $$`);
  const { results, writes } =
    await run(`SELECT 9007199254740993 AS a, 1.10::numeric(5,2) AS a, 0.1::float8 + 0.2 AS a,
    '2024-02-29 01:02:03.000004'::timestamp AS "__proto__", '{"n": 1e400}'::json, '\\x00ff'::bytea, NULL, '', ARRAY[1, NULL]`);
  expect(writes).toBe("none");
  expect(results[0].rows).toEqual([
    [
      "9007199254740993",
      "1.10",
      "0.30000000000000004",
      "2024-02-29 01:02:03.000004",
      '{"n": 1e400}',
      "\\x00ff",
      null,
      "",
      "{1,NULL}",
    ],
  ]);
  expect(results[0].columns.slice(0, 4).map(({ name, type }) => `${name} ${type}`)).toEqual([
    "a bigint",
    "a numeric(5,2)",
    "a double precision",
    "__proto__ timestamp without time zone",
  ]);
});

test("names each command, and counts only the rows that it changed", async () => {
  const { run } = await newConsole(
    `${ITEMS} CREATE PROCEDURE p(INOUT x int) LANGUAGE sql AS 'SELECT 1'`,
    {
      config: { maxRows: 5 },
    },
  );
  const { results } = await run(`CREATE TABLE u AS SELECT * FROM t; ALTER TABLE u ADD x int;
    INSERT INTO u SELECT generate_series(1, 100) RETURNING id; UPDATE t SET n = 0 WHERE id < 3 RETURNING id;
    DELETE FROM t WHERE false; SELECT * FROM t WHERE false; SELECT FROM t FOR UPDATE; CALL p(0);
    DECLARE c CURSOR FOR TABLE t; FETCH 2 c; MOVE 1 c; SHOW jit`);
  expect(results.map(({ command, affected, rows }) => [command, affected, rows.length])).toEqual([
    ["SELECT", 3, 0],
    ["ALTER TABLE", null, 0],
    ["INSERT", 100, 5],
    ["UPDATE", 2, 2],
    ["DELETE", 0, 0],
    ["SELECT", null, 0],
    ["SELECT", null, 3],
    ["CALL", null, 1],
    ["DECLARE CURSOR", null, 0],
    ["FETCH", null, 2],
    ["MOVE", null, 0],
    ["SHOW", null, 1],
  ]);
  expect(results[5].columns.map(({ name }) => name)).toEqual(["id", "n"]);
});

test("runs only the statement at the cursor", async () => {
  const { run } = await newConsole();
  const { results } = await run("SELECT '😀'; SELECT 'é'; SELEC 'open", { at: 15 });
  expect(results).toMatchObject([{ from: 13, to: 23, rows: [["é"]] }]);
});

test.each([
  ["SELECT '😀é'; SELECT '😀é', nope FROM t", "nope", {}],
  ["SELECT '😀é'; SELECT '😀é' FROM WHERE", "WHERE", {}],
  ["SELECT :long_name, '😀', nope", "nope", { parameters: { long_name: "x" } }],
  ["SELECT '😀', nope", "nope", { explain: "plan" }],
  ["SELECT 1; SELECT 'é', 'open", "'open", {}],
  ["SELECT 1; SELECT 1 / 0", "SELECT 1 / 0", {}],
  ["SELECT 1; SELECT 'é', :absent", ":absent", {}],
  ["SELECT 1; SELECT :a, $1", "$1", { parameters: { a: "x" } }],
])("points at the fault in %s", async (sql, fault, input) => {
  const { fails } = await newConsole();
  expect((await fails(sql, input)).details.span.from).toBe(sql.indexOf(fault));
});

test("gives each statement's notices, also before an error", async () => {
  const { run, fails } = await newConsole();
  const { results } = await run(
    "DO $$ BEGIN RAISE WARNING 'één'; END $$; DROP TABLE IF EXISTS nope",
  );
  expect(results.map(({ notices }) => notices)).toEqual([
    [{ severity: "WARNING", message: "één" }],
    [{ severity: "NOTICE", message: 'table "nope" does not exist, skipping' }],
  ]);
  expect(await fails("DO $$ BEGIN RAISE NOTICE 'before'; RAISE 'boom'; END $$")).toMatchObject({
    message: "boom",
    details: { notices: [{ message: "before" }] },
  });
});

test("binds named parameters as values", async () => {
  const { rows, fails } = await newConsole();
  const parameters = { id: "2", text: "'; DROP TABLE t; --", nothing: null };
  expect(
    await rows("SELECT n, :text, :nothing::int FROM t WHERE id = :id AND n > :id", { parameters }),
  ).toEqual([["20", parameters.text, null]]);
  expect(await rows("PREPARE p(int) AS SELECT $1; EXECUTE p(4)")).toEqual([["4"]]);
  expect(await fails("ALTER TABLE t ALTER n SET DEFAULT :id", { parameters })).toMatchObject({
    code: "query_failed",
  });
});

test("stops at the row budget without making the other rows", async () => {
  const { run } = await newConsole("", { config: { maxRows: 50 } });
  const { results } = await run(
    "SELECT generate_series(1, 1000000000000); SELECT generate_series(1, 50); SHOW ALL",
  );
  expect(results.map(({ command, rows, truncated }) => [command, rows.length, truncated])).toEqual([
    ["SELECT", 50, "rows"],
    ["SELECT", 50, null],
    ["SHOW", 50, "rows"],
  ]);
  expect(results[0].rows.at(-1)).toEqual(["50"]);
});

test("stops at the size budget", async () => {
  const { run } = await newConsole("");
  const [result] = (await run("SELECT repeat('x', 3000000), generate_series(1, 100000)")).results;
  expect([result.rows.length, result.truncated]).toEqual([10, "size"]);
});

test("reports a connection that is lost in the middle of a run, and goes on with another", async () => {
  const { fails, rows, witness } = await newConsole("");
  const running = fails("SELECT pg_sleep(600)");
  await expect.poll(() => witness.running("pg_sleep(600)")).toBe(1);
  await witness.rows(
    "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'",
  );
  expect((await running).code).toBe("connection_lost");
  expect(await rows("SELECT 1")).toEqual([["1"]]);
});

test("stops at the time budget, which a script cannot lift", async () => {
  const { fails, witness } = await newConsole(ITEMS, { config: { timeoutMs: 300 } });
  for (const first of ["SET statement_timeout = 0", "DELETE FROM t"]) {
    const error = await fails(`${first}; SELECT pg_sleep(600)`);
    expect(error).toMatchObject({
      code: "statement_timeout",
      message: expect.stringContaining("time budget"),
    });
    expect(await witness.running("pg_sleep")).toBe(0);
  }
  expect(await witness.value("SELECT count(*) FROM t")).toBe("3");
});

test("cancels on the server while the pool is full, and cancels a run that waits for the pool", async () => {
  const settings = { pool: { max: 1, acquireTimeoutMs: 600_000 } };
  const { fails, rows, witness } = await newConsole(ITEMS, {
    settings,
    config: { timeoutMs: 600_000 },
  });
  const first = new AbortController();
  const second = new AbortController();
  const running = fails("SELECT pg_sleep(600)", {}, localCaller(first.signal));
  await expect.poll(() => witness.running("pg_sleep(600)")).toBe(1);
  const waiting = fails("DELETE FROM t", {}, localCaller(second.signal));
  expect(await witness.running("pg_sleep(600)")).toBe(1);
  second.abort();
  expect((await waiting).code).toBe("cancelled");
  first.abort();
  expect((await running).code).toBe("cancelled");
  expect(await witness.running("pg_sleep(600)")).toBe(0);
  expect(await rows("SELECT count(*) FROM t")).toEqual([["3"]]);
});

test.each([
  ["-- nothing", "There is no statement to run."],
  ["COPY t TO STDOUT", "COPY to the client cannot run here."],
  ["SET NAMES 'latin1'", "client_encoding cannot be changed here."],
  ["BEGIN; SET TRANSACTION ISOLATION LEVEL SERIALIZABLE", "SET TRANSACTION cannot run here."],
  ["DELETE FROM t; COMMIT; SELECT 1", "A run is one transaction."],
  ["DELETE FROM t; COMMIT AND CHAIN", "A run is one transaction."],
  ["DELETE FROM t; PREPARE TRANSACTION 'x'", "A run is one transaction."],
  ["DELETE FROM t; VACUUM", "This statement must run by itself."],
])("refuses %s before anything runs", async (sql, message) => {
  const { fails, witness } = await newConsole();
  expect(await fails(sql)).toMatchObject({ code: "invalid_input", message });
  expect(await witness.value("SELECT count(*) FROM t")).toBe("3");
});

test("the URL's schema comes first for reads, writes and statements that run alone", async () => {
  const witness = await createDatabase(
    `${ITEMS} CREATE SCHEMA "My app"; CREATE TABLE "My app".t (id int)`,
  );
  const { run, rows } = consoleOn(`${witness.url}&schema=My%20app`);
  await run("INSERT INTO t VALUES (7)");
  await run("CREATE INDEX CONCURRENTLY mine ON t (id)");
  expect(await rows("SELECT id FROM t")).toEqual([["7"]]);
  expect(await witness.value("SELECT schemaname FROM pg_indexes WHERE indexname = 'mine'")).toBe(
    "My app",
  );
});
