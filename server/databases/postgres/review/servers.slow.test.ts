import { afterAll, expect, onTestFinished, test } from "vitest";
import { createDatabase, query } from "../../../../test/support/database";
import { createEncoded } from "../../../../test/support/encoded-database";
import { failure, open } from "../../../../test/support/engine";
import { lacksPostgres13, startPostgres13 } from "../../../../test/support/postgres-13";
import { review, runScript } from "../../../../test/support/reviewing";
import { stopScratchServer } from "../../../embedded/scratch-server";
import { withVersions } from "./reviewer";

const LEDGER = { kind: "studio" } as const;

afterAll(stopScratchServer);

test.each([
  ["LATIN1", "é"],
  ["WIN1251", "ж"],
  ["SQL_ASCII", "é"],
])("a database in %s is reviewed, migrated and compared", async (encoding, letter) => {
  const schema = "CREATE TABLE t (id int PRIMARY KEY, price numeric, name text)";
  const url = await createEncoded(
    encoding,
    `${schema}; INSERT INTO t VALUES (1, 1.5, '${letter}')`,
  );
  const sql = `-- price → whole units\nALTER TABLE t ALTER price TYPE int; ALTER TABLE t ALTER name SET DEFAULT '${letter}'`;
  const { hazards, kinds, unrehearsedReason } = await review(url, sql);
  expect([kinds, unrehearsedReason]).toEqual([["data-loss", "rewrite"], null]);
  expect(hazards.find(({ kind }) => kind === "data-loss").evidence.examples).toEqual([
    "id 1: 1.5 -> 2",
  ]);
  await runScript(url, sql, "1");
  const { schema: reader, scratchServer } = open(url);
  const live = await reader.read(LEDGER);
  const expected = await scratchServer.build([{ file: "all.sql", sql: `${schema};\n${sql}` }], {
    like: live,
  });
  expect((await scratchServer.compare(expected, live, { live: "to" })).changes).toEqual([]);
});

test("a character that the target's encoding lacks will fail", async () => {
  const url = await createEncoded("LATIN1", "CREATE TABLE t (a text)");
  expect((await review(url, "COMMENT ON TABLE t IS 'in €'")).hazards).toMatchObject([
    { kind: "will-fail", message: expect.stringContaining("LATIN1") },
  ]);
});

test("in SQL_ASCII, bytes that are not UTF-8 hide no loss, and in the schema they stop the rehearsal", async () => {
  const url = await createEncoded(
    "SQL_ASCII",
    "CREATE TABLE t (a text); INSERT INTO t VALUES (E'caf\\xe9')",
  );
  expect((await review(url, "ALTER TABLE t DROP a")).kinds).toEqual(["data-loss"]);
  await query(url, "COMMENT ON TABLE t IS E'caf\\xe9'");
  expect((await review(url, "ALTER TABLE t ADD b int")).unrehearsedReason).toContain(
    "cannot be read as UTF-8",
  );
});

test.skipIf(lacksPostgres13)(
  "on PostgreSQL 13 a plan is judged by its text and applied, and schemas are not compared",
  async () => {
    const { url, stop } = await startPostgres13();
    onTestFinished(stop);
    await query(url, "CREATE TABLE t (a int); INSERT INTO t VALUES (1)");
    const sql =
      "CREATE INDEX i ON t (a); CREATE INDEX CONCURRENTLY j ON t (a); REINDEX TABLE CONCURRENTLY t";
    expect(await review(url, sql)).toMatchObject({
      kinds: ["blocking-scan"],
      unrehearsedReason: expect.stringMatching(/PostgreSQL 13 .* 14 to 18/),
    });
    await runScript(url, sql, "1");
    expect(await query(url, "SELECT id, state FROM studio.migrations")).toEqual([["1", "applied"]]);
    expect(await failure(open(url).schema.read(LEDGER))).toMatchObject({
      code: "unsupported",
      why: expect.stringContaining("14 to 18"),
    });
  },
);

test("a server newer than any that the studio knows is not rehearsed", async () => {
  // A function earlier in the search path than PostgreSQL's own makes the server claim the version.
  const witness =
    await createDatabase(`CREATE FUNCTION current_setting(text) RETURNS text LANGUAGE sql
    AS $$ SELECT CASE $1 WHEN 'server_version_num' THEN '990000' ELSE pg_catalog.current_setting($1) END $$`);
  await witness.rows(`ALTER DATABASE ${witness.name} SET search_path = public, pg_catalog`);
  expect((await review(witness.url, "CREATE TABLE t ()")).unrehearsedReason).toMatch(
    /PostgreSQL 99 .* Upgrade the studio/,
  );
});

test("a rehearsal on an older version than the target's is no pass", () => {
  const kindsOn = (rehearsedOn: number) =>
    withVersions(
      { steps: [[{ hazards: [] }]], notes: [] },
      { scratch: rehearsedOn, target: 16 },
    ).steps[0][0].hazards.map(({ kind }) => kind);
  expect([15, 16, 17].map(kindsOn)).toEqual([["unchecked"], [], []]);
});
