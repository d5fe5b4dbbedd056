import { beforeAll, describe, expect, test } from "vitest";
import { consoleOn } from "../../../../test/support/console";
import { createDatabase, query, type TestDatabase } from "../../../../test/support/database";
import { failure } from "../../../../test/support/engine";
import { lacksPgBouncer, startPgBouncer } from "../../../../test/support/pgbouncer";
import { localCaller } from "../../../access/caller";
import { searchAudit } from "../../../operations/audit";
import { lintQuery } from "../../../operations/console";
import { prepareQueryExport, sendExport } from "../../../operations/export";

const SETUP = `CREATE SCHEMA staging; CREATE SCHEMA "My, ""app""";
  CREATE TABLE base (place text, n int); INSERT INTO base VALUES ('public', 0);
  CREATE TABLE staging.base (place text, n int); INSERT INTO staging.base VALUES ('staging', 0);
  CREATE TABLE "My, ""app""".base AS SELECT 'odd' AS place;
  CREATE TABLE staging.big AS SELECT generate_series(1, 500) AS id; ANALYZE staging.big;
  CREATE FUNCTION f() RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT 1';
  CREATE FUNCTION staging.f() RETURNS int LANGUAGE sql AS 'DELETE FROM staging.base RETURNING 1';`;
const STAGING = [["search_path", "staging"]];
const VIEWER = { name: "viewer", permissions: ["read" as const] };

let witness: TestDatabase;
beforeAll(async () => {
  witness = await createDatabase(SETUP);
});

const warningsIn = ({ results }) =>
  results.flatMap(({ warnings }) => warnings.map(({ message }) => message));

async function exportLast(sql, { results }) {
  const { from, to, settings } = results.at(-1);
  const { id } = await prepareQueryExport(localCaller(), {
    database: "db",
    sql: sql.slice(from, to),
    settings,
  });
  const chunks = [];
  await (await sendExport(localCaller(), { id, sink: async (chunk) => void chunks.push(chunk) }))
    .finished;
  return Buffer.concat(chunks).toString().trim().split("\n").slice(1);
}

describe.each(["directly", "through PgBouncer"])("%s", (way) => {
  const pooled = way !== "directly";
  test.skipIf(pooled && lacksPgBouncer)(
    "a SET that ran alone holds for a later write, and for nobody else",
    async () => {
      const url = pooled ? await startPgBouncer(witness.url, "default_pool_size = 1") : witness.url;
      const { run, rows } = consoleOn(url, { settings: { pool: { max: 1 } } });
      const { settings, writes } = await run("SET search_path TO staging");
      expect([settings, writes]).toEqual([STAGING, "none"]);
      const update = await run("UPDATE base SET n = n + 1 RETURNING place", { settings });
      expect([update.results[0].rows, update.settings]).toEqual([[["staging"]], STAGING]);
      expect(await witness.value("SELECT n FROM public.base")).toBe("0");
      expect(await rows("SELECT place FROM base")).toEqual([["public"]]);
      expect(await query(url, "SELECT place FROM base")).toEqual([["public"]]);
    },
  );
});

test.each([
  ["SET search_path TO staging; SELECT place FROM base", "staging"],
  ["SET LOCAL search_path TO staging; SELECT place FROM base", "staging"],
  ['SET search_path TO "My, ""app""", public; SELECT place FROM base', "odd"],
  ["SELECT set_config('search_path', 'STAGING', false); SELECT place FROM base", "staging"],
  ["SET TIME ZONE 'Asia/Tokyo'; SELECT '2024-01-01 00:00Z'::timestamptz", "2024-01-01 09:00:00+09"],
  ["SET TIME ZONE -7; SELECT '2024-01-01 00:00Z'::timestamptz", "2023-12-31 17:00:00-07"],
  ["SET datestyle = dmy; SELECT '01/02/2024'::date", "2024-02-01"],
  ["SET app.tenant = 'it''s'; SELECT current_setting('app.tenant')", "it's"],
])("an export gives the rows on screen after %s", async (sql, value) => {
  const outcome = await consoleOn(witness.url).run(sql);
  expect(outcome.results.at(-1).rows).toEqual([[value]]);
  expect(await exportLast(sql, outcome)).toEqual([value]);
});

test("an export that could not give the rows on screen is refused", async () => {
  const sql = "SET intervalstyle = iso_8601; SELECT interval '1 day'::text";
  const error = await failure(exportLast(sql, await consoleOn(witness.url).run(sql)));
  expect(error.message).toBe("The setting intervalstyle cannot be used here.");
});

test.each([
  ["SET SESSION work_mem = 8192", [...STAGING, ["work_mem", "8MB"]]],
  ["SET SCHEMA 'public'", [["search_path", "public"]]],
  ["SET LOCAL search_path = public; SELECT 1", STAGING],
  ["SELECT set_config('search_path', 'public', true); SELECT 1", STAGING],
  [
    "SET search_path = public; SET LOCAL search_path = staging; SELECT 1",
    [["search_path", "public"]],
  ],
  ["RESET search_path", []],
  ["SET search_path TO DEFAULT", []],
  ["RESET ALL", []],
  ["BEGIN; SET search_path = public; ROLLBACK", STAGING],
  ["SET search_path = public; ROLLBACK", STAGING],
  ["BEGIN; SET search_path = public; COMMIT", [["search_path", "public"]]],
  ["SET jit = on; EXPLAIN ANALYZE DELETE FROM base", [...STAGING, ["jit", "on"]]],
])("after %s the tab has %j", async (sql, kept) => {
  const outcome = await consoleOn(witness.url).run(sql, { settings: STAGING });
  expect([outcome.settings, warningsIn(outcome)]).toEqual([kept, []]);
});

test("settings follow an open transaction: its savepoints, its failed runs and its end", async () => {
  const { run, rows, hold, fails, end } = consoleOn(witness.url);
  const transaction = await hold("BEGIN; SAVEPOINT a; SET search_path = public", {
    settings: STAGING,
  });
  expect((await run("ROLLBACK TO a", { transaction })).settings).toEqual(STAGING);
  await fails("SET search_path = public; SELECT 1 / 0", { transaction });
  expect(await rows("SELECT place FROM base", { transaction })).toEqual([["staging"]]);
  expect(
    (await fails("SELECT 1", { transaction, settings: { search_path: "public" } })).message,
  ).toBe("The open transaction has another search_path.");
  expect((await fails("BEGIN ISOLATION LEVEL SERIALIZABLE", { transaction })).message).toContain(
    "isolation level",
  );
  await run("SET jit = on", { transaction });
  expect((await end(transaction, "commit")).settings).toEqual([...STAGING, ["jit", "on"]]);
  expect(
    (await end(await hold("BEGIN; RESET ALL", { settings: STAGING }), "rollback")).settings,
  ).toEqual(STAGING);
});

test("RESET goes back to the studio's formats and the URL's schema, not past them", async () => {
  const { rows } = consoleOn(`${witness.url}&schema=staging&options=-c%20DateStyle%3DGerman`);
  for (const reset of ["RESET ALL", "RESET search_path; RESET DateStyle"])
    expect(
      await rows(`${reset}; SELECT place, date '2024-02-01' FROM base`, {
        settings: { search_path: "public" },
      }),
    ).toEqual([["staging", "2024-02-01"]]);
});

test.each([
  ["SET ROLE pg_monitor", "change of role"],
  ["SET SESSION AUTHORIZATION pg_monitor", "change of session_authorization"],
  ["SET default_transaction_read_only = on", "change of default_transaction_read_only"],
  ["SET SESSION CHARACTERISTICS AS TRANSACTION READ ONLY", "SESSION CHARACTERISTICS"],
  ["SET session_replication_role = replica", "change of session_replication_role"],
  ["SET statement_timeout = '1h'", "change of statement_timeout"],
  ["SET datestyle = German", "change of datestyle"],
  ["SET LOCAL search_path = staging", "SET LOCAL"],
  ["DO $$ BEGIN SET search_path = staging; END $$", "change of search_path"],
  ["DO $$ BEGIN PERFORM set_config('app.who', 'me', false); END $$", "change of app.who"],
  ["SELECT set_config('timezone', 'Asia/' || 'Tokyo', false)", "change of timezone"],
  ["CREATE TEMP TABLE base ()", "temporary"],
  ["SELECT 1 INTO TEMP one", "temporary"],
  ["CREATE FUNCTION pg_temp.g() RETURNS int RETURN 1", "temporary"],
  ["PREPARE p AS SELECT 1", "prepared statement"],
  ["SET idle_in_transaction_session_timeout = '1h'", "console.idleTimeoutMs"],
  ["LISTEN news", "LISTEN"],
  ["SELECT pg_advisory_lock(1)", "advisory lock"],
  ["DECLARE c CURSOR WITH HOLD FOR SELECT 1", "WITH HOLD"],
])("%s is not kept, and says so", async (sql, name) => {
  const outcome = await consoleOn(witness.url).run(sql);
  expect([outcome.settings, warningsIn(outcome)]).toEqual([[], [expect.stringContaining(name)]]);
});

test("what is meant to end with the transaction gets no warning", async () => {
  const sql =
    "CREATE TEMP TABLE a () ON COMMIT DROP; SELECT pg_advisory_xact_lock(1); DECLARE c CURSOR FOR SELECT 1";
  expect(warningsIn(await consoleOn(witness.url).run(sql))).toEqual([]);
});

test("a setting that is sent cannot lift a guard", async () => {
  const { run, fails } = consoleOn(witness.url);
  for (const [name, value] of Object.entries({
    ROLE: "pg_monitor",
    session_authorization: "pg_monitor",
    transaction_read_only: "off",
    default_transaction_read_only: "off",
    statement_timeout: "0",
    idle_in_transaction_session_timeout: "0",
    DateStyle: "German",
    extra_float_digits: "-5",
    bytea_output: "escape",
    client_encoding: "LATIN1",
    standard_conforming_strings: "off",
    track_counts: "off",
  }))
    for (const sql of ["SELECT 1", "DELETE FROM base", "VACUUM base"])
      expect((await fails(sql, { settings: { [name]: value } })).message).toBe(
        `The setting ${name.toLowerCase()} cannot be used here.`,
      );
  expect((await fails("SELECT 1", { settings: { "app.tenant": "2" } }, VIEWER)).why).toContain(
    "those who may write",
  );
  expect(
    (await run("SELECT place FROM base", { settings: STAGING }, VIEWER)).results[0].rows,
  ).toEqual([["staging"]]);
  expect((await fails("SELECT 1", { settings: { timezone: "Mars/Olympus" } })).fix).toContain(
    "Clear that setting",
  );
  expect(
    (await fails("DO $$ BEGIN SET standard_conforming_strings = off; END $$")).message,
  ).toContain("cannot be changed");
  expect((await fails("DISCARD ALL")).fix).toContain("RESET ALL");
  expect((await run("SET statement_timeout = 5000")).settings).toEqual([
    ["statement_timeout", "5s"],
  ]);
});

test("the judge, the lints and completion see the tab's search path", async () => {
  const { fails } = consoleOn(witness.url, {
    config: { bigTableRows: 100, lints: { "no-limit": "error" } },
  });
  const lint = (sql, settings?) => lintQuery(localCaller(), { database: "db", sql, settings });
  expect((await fails("SELECT f()", { settings: STAGING }, VIEWER)).code).toBe("forbidden");
  expect((await lint("SELECT id FROM big")).lints).toEqual([]);
  expect(await lint("SELECT id FROM big", { search_path: "nope, staging, public" })).toMatchObject({
    lints: [{ rule: "no-limit" }],
    searchPath: ["staging", "public"],
  });
  expect(
    (await lint("SET search_path = staging; SELECT id FROM big; RESET ALL; SELECT id FROM big"))
      .lints,
  ).toHaveLength(1);
  expect((await fails("RESET ALL;\nSELECT id FROM big", { settings: STAGING, at: 15 })).code).toBe(
    "confirmation_required",
  );
});

test("the audit log has the settings of each run, without secrets", async () => {
  const { run, hold } = consoleOn(witness.url);
  const transaction = await hold("BEGIN", {
    settings: { search_path: "staging", "app.password": "hush" },
  });
  await run("UPDATE base SET n = 0", { transaction });
  const { entries } = await searchAudit(localCaller(), {});
  const settings = { search_path: "staging", "app.password": "***" };
  expect(entries.map(({ details }) => details.settings)).toEqual([settings, settings]);
});
