import { expect, test } from "vitest";
import { openNew } from "../../../../test/support/engine";

const TABLES = `CREATE SCHEMA "Odd one"; CREATE TABLE t (id int NOT NULL, n int);`;
const OBJECTS = `
  CREATE TYPE "Odd one".mood AS ENUM ('ok', 'it''s'); ALTER TYPE "Odd one".mood ADD VALUE '' BEFORE 'ok';
  CREATE DOMAIN code AS varchar(5) COLLATE "C" DEFAULT 'a' NOT NULL CHECK (VALUE <> '');
  ALTER DOMAIN code ADD CONSTRAINT late CHECK (VALUE <> 'b') NOT VALID;
  CREATE FUNCTION f() RETURNS int LANGUAGE sql AS 'SELECT 0';
  CREATE FUNCTION f(a int, b code) RETURNS int LANGUAGE sql SECURITY DEFINER AS 'SELECT 2';
  CREATE PROCEDURE p(INOUT a int) LANGUAGE plpgsql AS 'BEGIN a := 1; END';
  CREATE AGGREGATE total(int) (SFUNC = int4pl, STYPE = int, INITCOND = '0', FINALFUNC = int4abs, PARALLEL = SAFE);
  CREATE SEQUENCE down INCREMENT -2 CYCLE OWNED BY t.n; CREATE SEQUENCE big; SELECT setval('big', 9007199254740993);
  ALTER TABLE t ALTER id ADD GENERATED ALWAYS AS IDENTITY (START 5);`;

async function readAll({ objects }) {
  const all = [];
  for (const one of await objects.list()) all.push(await objects.read(one));
  return all;
}

test("each definition makes the same object again", async () => {
  const { catalog } = (await openNew(TABLES + OBJECTS)).database;
  const all = await readAll(catalog);
  expect(
    all.map(({ kind, name, arguments: types }) => [kind, name, types].join(" ").trim()),
  ).toEqual([
    "sequence big",
    "domain code",
    "sequence down",
    "function f",
    "function f integer, public.code",
    "enum mood",
    "procedure p integer",
    "extension plpgsql",
    "sequence t_id_seq",
    "aggregate total integer",
  ]);
  expect(all[0].lastValue).toBe("9007199254740993");
  expect(all[4].facts).toContainEqual(["Runs as", "Its owner"]);
  expect(all[5].values).toEqual(["", "ok", "it's"]);

  const definitions = (objects) =>
    objects.filter(({ kind }) => kind !== "extension").map(({ definition }) => definition);
  const copy = await openNew(TABLES + definitions(all).join("\n"));
  expect(definitions(await readAll(copy.database.catalog))).toEqual(definitions(all));

  const f = { kind: "function", schema: "public", name: "f" };
  expect((await catalog.objects.read(f)).definition).toContain("SELECT 0");
  expect(await catalog.objects.read({ ...f, arguments: "text" })).toBeUndefined();
});

test("says whose a partition is, and what an extension installed", async () => {
  const { database } = await openNew(`CREATE EXTENSION pg_buffercache;
    CREATE TABLE t (n int) PARTITION BY LIST (n); CREATE TABLE t1 PARTITION OF t DEFAULT;`);
  const { tables } = await database.catalog.listTables();
  const named = (name) => tables.find(({ table }) => table === name);
  expect(named("t1").partitionOf).toEqual({ schema: "public", table: "t" });
  expect(named("pg_buffercache").extension).toBe("pg_buffercache");
  expect(await database.catalog.objects.list()).toContainEqual(
    expect.objectContaining({ name: "pg_buffercache_pages", extension: "pg_buffercache" }),
  );
});
