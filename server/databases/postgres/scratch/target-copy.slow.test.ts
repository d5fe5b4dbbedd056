import { chmodSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { createDatabase, query } from "../../../../test/support/database";
import { open } from "../../../../test/support/engine";
import { review } from "../../../../test/support/reviewing";
import { createServerFolder, removeFolder } from "../../../embedded/leftovers";
import { stopScratchServer } from "../../../embedded/scratch-server";

const SERVER = process.env.SLUICE_TEST_SERVER;

afterAll(stopScratchServer);

/** Like pgvector, it has a type with a modifier, a function and an operator. */
const EXTENSION = `
  CREATE TYPE arrow;
  CREATE FUNCTION arrow_in(cstring) RETURNS arrow LANGUAGE internal IMMUTABLE STRICT AS 'textin';
  CREATE FUNCTION arrow_out(arrow) RETURNS cstring LANGUAGE internal IMMUTABLE STRICT AS 'textout';
  CREATE TYPE arrow (INPUT = arrow_in, OUTPUT = arrow_out, TYPMOD_IN = varchartypmodin, TYPMOD_OUT = varchartypmodout, LIKE = text);
  CREATE FUNCTION reach(arrow) RETURNS int LANGUAGE sql IMMUTABLE AS 'SELECT length($1::text)';`;

/** SQL that installs an extension which only the one database can find. */
function privateExtension(database: string): string {
  const folder = createServerFolder();
  onTestFinished(() => removeFolder(folder));
  chmodSync(folder, 0o755);
  mkdirSync(join(folder, "extension"));
  writeFileSync(join(folder, "extension/arrows.control"), "default_version = '1'");
  writeFileSync(join(folder, "extension/arrows--1.sql"), EXTENSION);
  const setting = `SET extension_control_path = '${folder}:$system'`;
  return `ALTER DATABASE ${database} ${setting}; ${setting}; CREATE EXTENSION arrows`;
}

const kindsByStep = ({ steps }) => steps.flat().map(({ hazards }) => hazards.map((h) => h.kind));

test.skipIf(process.env.TEST_POSTGRES_BIN)(
  "an extension that the scratch server lacks leaves only the steps that touch it undecided",
  async () => {
    const target = await createDatabase();
    await target.rows(`${privateExtension(target.name)};
      CREATE TABLE items (id int, note text, aim arrow(3), span int GENERATED ALWAYS AS (reach(aim)) STORED);
      CREATE INDEX ON items (reach(aim)); CREATE VIEW far AS SELECT id FROM items WHERE reach(aim) > 1;
      INSERT INTO items VALUES (1, NULL, '[1]')`);
    const findings = await review(
      target.url,
      `CREATE EXTENSION IF NOT EXISTS arrows; ALTER TABLE items ADD more int;
       CREATE INDEX ON items (arrow_out(aim)); ALTER TABLE items ALTER note SET NOT NULL`,
    );
    expect(kindsByStep(findings)).toEqual([
      [],
      [],
      ["unchecked"],
      expect.arrayContaining(["will-fail"]),
    ]);
    expect(findings.notes).toEqual([expect.stringContaining("extension arrows")]);
    expect(findings.changes.map(({ object }) => object).join()).not.toMatch(/arrow|reach|span/);
  },
);

test("a GRANT is rehearsed on the shadow server, and a change to a role says why it is not", async () => {
  const target = await createDatabase("CREATE TABLE t (a int)");
  const role = new URL(await target.createRole()).username;
  expect(await review(target.url, `GRANT SELECT ON t TO ${role}`)).toMatchObject({
    hazards: [],
    notes: [],
  });
  expect(await review(target.url, `DO $$ BEGIN ALTER ROLE ${role} NOLOGIN; END $$`)).toMatchObject({
    hazards: [],
    notes: [expect.stringMatching(/^SHADOW_DATABASE_URL was not used, since .* roles/)],
  });
  expect(await target.value(`SELECT rolcanlogin FROM pg_roles WHERE rolname = '${role}'`)).toBe(
    "t",
  );
});

test("the role of directUrl migrates, and the ledger's owner does where that role only reads", async () => {
  const target = await createDatabase("CREATE TABLE t (a int)");
  const readerUrl = await target.createRole("GRANT SELECT ON t TO ROLE_NAME");
  const sql = "ALTER TABLE t ADD b int";
  expect((await review(readerUrl, sql)).hazards).toMatchObject([
    { kind: "will-fail", message: expect.stringContaining("must be owner of table t") },
  ]);
  const direct = await open(readerUrl, { directUrl: target.url }).reviewer.review(
    [{ id: "1", file: "1.sql", sql, checksum: "" }],
    { ledger: { kind: "studio" }, oneTransaction: false, checkTimeoutMs: 20_000 },
  );
  expect(kindsByStep(direct)).toEqual([[]]);
  await target.rows("CREATE SCHEMA studio; CREATE TABLE studio.migrations ()");
  expect(await review(readerUrl, sql)).toMatchObject({
    hazards: [],
    notes: [expect.stringContaining("rehearsed as postgres")],
  });
});

test("a shadow server's role needs only CREATEDB, and what a crash left there is dropped", async () => {
  const target = await createDatabase("CREATE TABLE t (a int)");
  const abandoned = "sluice_scratch_00000000000000aa";
  await query(SERVER, `CREATE ROLE ${abandoned}_0`);
  await query(SERVER, `CREATE DATABASE ${abandoned} OWNER ${abandoned}_0 STRATEGY FILE_COPY`).catch(
    // Another test's review has dropped the role already.
    () => undefined,
  );
  await review(target.url, "SELECT");
  expect(await target.rows("SELECT FROM pg_roles WHERE rolname ~ $1", [abandoned])).toEqual([]);

  const shadow = await target.createRole("ALTER ROLE ROLE_NAME CREATEDB");
  expect(await review(target.url, "ALTER TABLE t ADD b int", { shadow })).toMatchObject({
    hazards: [],
    notes: [],
    changes: [{ object: "public.t.b" }],
  });
});
