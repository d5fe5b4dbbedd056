import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { query, uniqueName } from "../../../../test/support/database";
import { openNew, table } from "../../../../test/support/engine";
import { packageRoot } from "../../../../test/support/server";

const NEEDS = `CREATE TYPE person AS (id int, name text); CREATE PUBLICATION feed;
  CREATE ACCESS METHOD other_heap TYPE TABLE HANDLER heap_tableam_handler;`;

const sorted = (list: string) => `ARRAY(SELECT unnest(${list})::text ORDER BY 1)`;
const IS_OURS = "c.relnamespace = 'public'::regnamespace";

/**
 * Straight from the catalog, since a setting that the DDL misses would be missing from both DDLs.
 */
const CATALOG = [
  `SELECT c.relname, c.relowner::regrole, ${sorted("c.relacl")}, c.reloptions, t.reloptions, c.reltablespace, amname, c.relreplident,
     c.relispopulated, c.reloftype::regtype, obj_description(c.oid, 'pg_class'), indisclustered, indisreplident
   FROM pg_class c LEFT JOIN pg_class t ON t.oid = c.reltoastrelid LEFT JOIN pg_am a ON a.oid = c.relam
     LEFT JOIN pg_index ON indexrelid = c.oid WHERE ${IS_OURS} ORDER BY 1`,
  `SELECT relname, attname, attnotnull, atthasdef, attstattarget, attstorage, attcompression,
     ARRAY(SELECT o FROM unnest(attoptions) o WHERE o !~ '^pg_attver='), ${sorted("attacl")}
   FROM pg_attribute JOIN pg_class c ON c.oid = attrelid WHERE ${IS_OURS} AND attnum > 0 AND relkind <> 'i' ORDER BY 1, 2`,
  "SELECT attstattarget FROM pg_attribute WHERE attrelid = 'by_note'::regclass",
  `SELECT pg_get_ruledef(r.oid), ev_enabled, obj_description(r.oid, 'pg_rewrite')
   FROM pg_rewrite r JOIN pg_class c ON c.oid = ev_class WHERE ${IS_OURS} ORDER BY 1`,
  "SELECT pg_get_statisticsobjdef(oid), stxstattarget, obj_description(oid, 'pg_statistic_ext') FROM pg_statistic_ext",
  "SELECT * FROM pg_publication_tables",
  "SELECT objid::regclass FROM pg_depend WHERE deptype = 'x'",
];

test("the DDL has grants, rules, replica identity, storage settings, statistics and publications", async () => {
  const server = process.env.SLUICE_TEST_SERVER;
  const names = Object.fromEntries(
    ["OWNER_ROLE", "LEAD_ROLE", "STAFF_ROLE"].map((key) => [key, uniqueName("role")]),
  );
  for (const role of Object.values(names)) await query(server, `CREATE ROLE ${role}`);
  names.OTHER_SPACE = uniqueName("space");
  // In the server's own folder, so that the test needs none that the server's user can write to.
  await query(
    `${server}&options=-c allow_in_place_tablespaces=on`,
    `CREATE TABLESPACE ${names.OTHER_SPACE} LOCATION ''`,
  );
  const sql = readFileSync(join(packageRoot, "test/fixtures/table-settings.sql"), "utf8");
  const original = await openNew(NEEDS + sql.replace(/[A-Z]+_(ROLE|SPACE)/g, (key) => names[key]));
  const copy = await openNew(NEEDS);
  for (const name of ["orders", "old_orders", "people", "recent", "notes"])
    await copy.witness.rows((await original.database.catalog.readStructure(table(name))).ddl);
  for (const facts of CATALOG) {
    const expected = await original.witness.rows(facts);
    expect(expected, facts).not.toEqual([]);
    expect(await copy.witness.rows(facts), facts).toEqual(expected);
  }
});

test("it keeps a NOT NULL constraint's name and state", async ({ skip }) => {
  const original = await openNew("");
  const copy = await openNew("");
  skip(Number(await original.witness.value("SHOW server_version_num")) < 180_000);
  await original.witness.rows(`CREATE TABLE t (a int CONSTRAINT needed NOT NULL, b int NOT NULL NO INHERIT, c int, d int NOT NULL);
    ALTER TABLE t ADD CONSTRAINT later NOT NULL c NOT VALID`);
  await copy.witness.rows((await original.database.catalog.readStructure(table("t"))).ddl);
  const facts =
    "SELECT conname, pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = 't'::regclass ORDER BY 1";
  expect(await copy.witness.rows(facts)).toEqual(await original.witness.rows(facts));
});

test("it names the NOT NULL constraints of an attached partition, which it would rename", async ({
  skip,
}) => {
  const { witness, database } =
    await openNew(`CREATE TABLE t (id int NOT NULL) PARTITION BY LIST (id);
    CREATE TABLE attached (id int NOT NULL); ALTER TABLE t ATTACH PARTITION attached DEFAULT;
    CREATE TABLE made PARTITION OF t FOR VALUES IN (1)`);
  skip(Number(await witness.value("SHOW server_version_num")) < 180_000);
  expect((await database.catalog.readStructure(table("attached"))).ddl).toContain(
    "--   attached_id_not_null",
  );
  expect((await database.catalog.readStructure(table("made"))).ddl).not.toContain("_not_null");
});

test("it names what it leaves out, in comments that no name can break out of", async () => {
  const { database } =
    await openNew(`CREATE TYPE "a\nDROP TABLE t" AS ENUM (); CREATE SEQUENCE shared;
    CREATE TABLE t (id int PRIMARY KEY DEFAULT nextval('shared'), own serial, kind "a\nDROP TABLE t") PARTITION BY HASH (id);
    CREATE TABLE part PARTITION OF t FOR VALUES WITH (MODULUS 1, REMAINDER 0); CREATE PUBLICATION everything FOR ALL TABLES`);
  const named = async (name: string) =>
    (await database.catalog.readStructure(table(name))).ddl.match(/(?<=^-- {3}).*/gm);
  expect(await named("t")).toEqual([
    "sequence public.shared",
    'type public."a\uFFFDDROP TABLE t"',
    "public.part",
    "everything",
  ]);
  expect(await named("part")).toEqual(
    expect.arrayContaining(["table public.t", "public.part_pkey", "everything"]),
  );
});
