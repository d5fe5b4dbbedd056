import { readFileSync } from "node:fs";
import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { createDatabase, type TestDatabase } from "../../../../test/support/database";
import { failure } from "../../../../test/support/engine";
import { sqlFolder } from "../../../../test/support/migrating";
import { EMPTY_DATABASE, migratingHere, RUN } from "../../../../test/support/migrating-here";
import { draftMigration } from "../../drafts/draft";
import { lookupFor } from "../../sources/lookup";
import { splitStatements } from "../../sources/sql-comments";

let witness: TestDatabase;
beforeAll(async () => {
  witness = await createDatabase();
});
beforeEach(() => witness.rows(EMPTY_DATABASE));

async function here(files, url = witness.url) {
  const project = await migratingHere(url, files);
  const status = async () => (await project.source()).statusOf(project.database);
  return {
    ...project,
    kind: async () => (await project.source()).kind,
    states: async () => (await status()).migrations.map(({ id, state }) => `${id}:${state}`),
    draft: (name: string) =>
      draftMigration(lookupFor(project.project, project.database), project.database, {
        name,
        answers: { given: new Map(), restAreDrops: true },
      }),
  };
}

const tables = async () =>
  (
    await witness.rows(
      "SELECT tablename FROM pg_tables WHERE schemaname = 'public' AND tablename !~ 'migrations' ORDER BY 1",
    )
  ).flat();
const ledger = () => witness.rows("SELECT * FROM schema_migrations ORDER BY 1");

describe("dbmate", () => {
  const both = (table: string) =>
    `-- migrate:up\nCREATE TABLE ${table} (n int);\n\n-- migrate:down\nDROP TABLE ${table};\n`;
  const FILES = { "db/migrations/001_a.sql": both("a"), "db/migrations/002_b.sql": both("b") };

  test("goes on from its ledger, and rolls back through it", async () => {
    await witness.rows(
      "CREATE TABLE a (n int); CREATE TABLE schema_migrations AS SELECT '001'::varchar AS version",
    );
    const project = await here(FILES);
    expect(await project.kind()).toBe("dbmate");
    expect(await project.warnings()).toEqual([]);
    expect(await project.apply()).toEqual(["002_b"]);
    expect(await ledger()).toEqual([["001"], ["002"]]);
    expect((await project.verify()).drift).toEqual([]);

    project.write({ "db/migrations/002_b.sql": `${both("b")}SELECT 1;` });
    expect(await project.states()).toEqual(["001_a:applied", "002_b:applied"]);
    expect(await project.rollBack("001")).toEqual(["002_b"]);
    expect(await ledger()).toEqual([["001"]]);
    expect(await tables()).toEqual(["a"]);
  });

  test("each block is a transaction of its own, unless it says otherwise", async () => {
    const blocks = (last: string) => ({
      "db/migrations/1_a.sql": `${both("a")}-- migrate:up transaction:false
CREATE INDEX CONCURRENTLY ON a (n)
-- migrate:down
-- migrate:up
CREATE TABLE b ();
${last};
-- migrate:down
DROP TABLE b`,
    });
    const project = await here(blocks("SELECT 1 / 0"));
    expect((await project.plan()).migrations[0].steps).toMatchObject([
      { line: 2, transactional: true },
      { line: 7, transactional: false },
      { line: 10, transactional: true },
      { line: 11, transactional: true },
    ]);
    expect(await project.warnings()).toEqual([expect.stringContaining("several up blocks")]);
    expect((await failure(project.apply)).message).toContain("1_a.sql:11");
    expect(await tables()).toEqual(["a"]);
    expect(await project.states()).toEqual(["1_a:failed"]);

    await witness.rows("DROP TABLE a");
    await project.resolve("1_a", "rolled-back");
    project.write(blocks("SELECT 1"));
    await project.apply();
    await project.rollBack();
    expect(await tables()).toEqual([]);
    expect(await ledger()).toEqual([]);
  });

  test.each([
    ["-- migrate:up\nCREATE INDEX CONCURRENTLY ON a (n);", "dbmate would run it in one"],
    ["-- migrate:up\nSELECT 1;\n-- Down\nDROP TABLE a;", "looks like the start of a down half"],
    ["SELECT 1;\n-- migrate:up\nSELECT 2;", "belongs to neither direction"],
    ["-- migrate:down\nDROP TABLE a;\n-- migrate:up\nSELECT 1;", "runs only what follows"],
  ])("refuses what dbmate would: %j", async (sql, why) => {
    const project = await here({ ...FILES, "db/migrations/003_c.sql": sql });
    expect((await failure(project.apply)).why).toContain(why);
    expect(await tables()).toEqual([]);
  });

  test("its folder and table come from the environment, and its schema from the search path", async () => {
    await witness.rows("CREATE SCHEMA app");
    const url = new URL(witness.url);
    url.searchParams.set("options", "-csearch_path=app");
    const project = await here(
      {
        ".env": "DBMATE_MIGRATIONS_DIR=ddl\nDBMATE_MIGRATIONS_TABLE=ran",
        "ddl/1_a.sql": both("a"),
      },
      url.href,
    );
    await project.apply();
    expect(await witness.rows("TABLE app.ran")).toEqual([["1"]]);
    expect(await project.states()).toEqual(["1_a:applied"]);
  });

  test("a new migration has both markers, and is never drafted from dbmate's dump", async () => {
    const project = await here({ ...FILES, "db/schema.sql": "CREATE TABLE a (n int);" });
    const { id, file } = await project.draft("c");
    expect(id).toBe("003_c");
    expect(readFileSync(file, "utf8")).toBe("-- migrate:up\n\n\n-- migrate:down\n\n");
  });
});

describe("golang-migrate", () => {
  const pair = (stem: string, table: string) =>
    sqlFolder({
      [`${stem}.up`]: `CREATE TABLE ${table} (n int)`,
      [`${stem}.down`]: `DROP TABLE ${table}`,
    });
  const FILES = { ...pair("1_a", "a"), ...pair("2_b", "b"), ...pair("10_c", "c") };
  const at = (version: number, dirty: boolean) =>
    witness.rows(`CREATE TABLE schema_migrations (version bigint PRIMARY KEY, dirty boolean NOT NULL);
      INSERT INTO schema_migrations VALUES (${version}, ${dirty})`);

  test("keeps one row, which a rollback moves back and at last removes", async () => {
    await at(2, false);
    await witness.rows("CREATE TABLE a (n int); CREATE TABLE b (n int)");
    const project = await here(FILES);
    expect(await project.apply()).toEqual(["10_c.up"]);
    expect(await ledger()).toEqual([["10", "f"]]);
    expect((await project.verify()).drift).toEqual([]);
    await project.rollBack();
    expect(await ledger()).toEqual([["2", "f"]]);
    expect(await project.rollBack("sha256:empty")).toEqual(["2_b.up", "1_a.up"]);
    expect(await ledger()).toEqual([]);
    expect(await project.apply()).toHaveLength(3);
  });

  test("a dirty version stops an apply until it is resolved, and no version can be skipped", async () => {
    await at(2, true);
    const project = await here(FILES);
    expect(await project.states()).toEqual(["1_a.up:applied", "2_b.up:failed", "10_c.up:pending"]);
    expect((await failure(project.apply)).why).toContain("dirty");
    expect((await failure(project.sign())).message).toContain("2_b.up failed partway");
    await project.resolve("2_b.up", "rolled-back");
    expect(await ledger()).toEqual([["1", "f"]]);
    expect((await failure(project.resolve("10_c.up", "applied"))).why).toContain("2_b.up is not");
    await project.resolve("2_b.up", "applied");
    expect(await ledger()).toEqual([["2", "f"]]);
  });

  test("only a failure that leaves something behind marks the version dirty", async () => {
    const project = await here({ ...FILES, ...sqlFolder({ "2_b.up": "SELECT 1 / 0" }) });
    await failure(project.apply);
    expect(await ledger()).toEqual([["1", "f"]]);
    project.write(sqlFolder({ "2_b.up": "CREATE TABLE b (); COMMIT; SELECT 1 / 0" }));
    await failure(project.apply);
    expect(await ledger()).toEqual([["2", "t"]]);
    // As "migrate force 1" does.
    await witness.rows("UPDATE schema_migrations SET version = 1, dirty = false");
    expect(await project.states()).toContain("2_b.up:pending");
  });

  test("takes the locks of its command and of its library", async () => {
    const { source, database } = await here(FILES);
    const { ledger: spec } = await source();
    const keys = spec.lockKeysFor({
      database: await witness.value("SELECT current_database()"),
      schema: "public",
    });
    await database.migrations.withLock(spec, RUN, async () => {
      for (const key of keys)
        expect(await witness.value(`SELECT pg_try_advisory_lock(${key})`)).toBe("f");
    });
    expect(spec.lockKeysFor({ database: "shop", schema: "public" })).toEqual([
      "2101699660",
      "3689236698",
    ]);
  });

  test("a new migration is a pair of files, drafted from the schema file", async () => {
    const schema = "CREATE TABLE a (n int); CREATE TABLE b (n int)";
    const project = await here({ ...pair("000001_a", "a"), "schema.sql": schema });
    expect(await project.draft("b")).toMatchObject({
      file: expect.stringMatching(/000002_b\.up\.sql$/),
      down: { file: expect.stringMatching(/000002_b\.down\.sql$/) },
    });
    await project.apply();
    await project.rollBack();
    expect(await tables()).toEqual(["a"]);
  });

  test("a history in the studio's ledger stays there", async () => {
    const project = await here(pair("1_a", "a"));
    const stale = await project.source();
    project.ignore("golang-migrate");
    await project.apply();
    project.ignore();
    project.write(pair("2_b", "b"));
    expect((await failure(stale.statusOf(project.database))).message).toContain("studio's ledger");
    expect(await project.kind()).toBe("sql");
    await expect.poll(project.environment).toMatchObject({ route: ["2_b.up"], error: null });
    expect(await project.apply()).toEqual(["2_b.up"]);
    expect(await witness.value("SELECT to_regclass('schema_migrations')")).toBeNull();
  });

  test("a renamed ledger is not passed over", async () => {
    await at(2, false);
    await witness.rows("ALTER TABLE schema_migrations RENAME TO app_migrations");
    expect((await failure((await here(FILES)).apply)).why).toContain("public.app_migrations");
  });
});

describe("Supabase", () => {
  const PLATFORM = `CREATE SCHEMA auth; CREATE SCHEMA storage;
    CREATE TABLE auth.users (id uuid PRIMARY KEY, of_a_later_release int);
    CREATE FUNCTION auth.uid() RETURNS uuid LANGUAGE sql AS 'SELECT gen_random_uuid()';
    CREATE TABLE storage.objects (id uuid, owner uuid);
    CREATE FUNCTION storage.touch() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
    CREATE TRIGGER touch BEFORE UPDATE ON storage.objects FOR EACH ROW EXECUTE FUNCTION storage.touch()`;
  const PROFILES = `-- Who they are; "quoted" \\
CREATE TABLE profiles (id uuid REFERENCES auth.users DEFAULT auth.uid());
CREATE POLICY own ON storage.objects USING (owner = auth.uid());
CREATE FUNCTION welcome() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NEW; END $$;
CREATE TRIGGER welcome AFTER INSERT ON auth.users FOR EACH ROW EXECUTE FUNCTION welcome();`;
  const FILES = { "supabase/migrations/20240101000000_profiles.sql": PROFILES };
  const ID = "20240101000000_profiles";
  beforeEach(() => witness.rows(PLATFORM));

  test("stores the statements, and tells an edit from them", async () => {
    const project = await here(FILES);
    expect(await project.warnings()).toEqual([]);
    await project.apply();
    expect(
      await witness.rows(
        "SELECT version, name, unnest(statements) FROM supabase_migrations.schema_migrations",
      ),
    ).toEqual(splitStatements(PROFILES).map((sql) => ["20240101000000", "profiles", sql]));
    await witness.rows("DROP SCHEMA studio CASCADE");
    expect(await project.states()).toEqual([`${ID}:applied`]);
    project.write({ [`supabase/migrations/${ID}.sql`]: `${PROFILES} SELECT 1` });
    expect(await project.states()).toEqual([`${ID}:modified`]);
    await project.resolve(ID, "applied");
    expect(await project.states()).toEqual([`${ID}:applied`]);
    expect(JSON.stringify(await failure(project.rollBack()))).toContain("Supabase has no down");
  });

  test("the platform is taken as given, and what the project adds to it is compared", async () => {
    await witness.rows(`${PROFILES} CREATE SCHEMA supabase_migrations;
      CREATE TABLE supabase_migrations.schema_migrations (version text PRIMARY KEY)`);
    const project = await here({
      ...FILES,
      "supabase/migrations/20240102000000_net.sql":
        'create extension if not exists "pg_net" with schema "extensions";',
    });
    expect(await project.sign()).toEqual([ID, "20240102000000_net"]);
    expect((await project.verify()).drift).toEqual([]);

    await witness.rows(
      "DROP POLICY own ON storage.objects; DROP TABLE profiles; DROP TRIGGER welcome ON auth.users",
    );
    const { drift, sql } = await project.verify();
    expect(drift.map(({ kind }) => kind).sort()).toEqual(["policy", "table", "trigger"]);
    await witness.rows(sql);
    expect((await project.verify()).drift).toEqual([]);
  });

  test("statements are split as its command splits them", () => {
    const atomic =
      "CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT CASE WHEN true THEN 1 END; END";
    const rule = "CREATE RULE r AS ON INSERT TO t DO (SELECT 1; SELECT ';')";
    expect(splitStatements(`BEGIN;${atomic};;\n${rule}; END; -- the end;`)).toEqual([
      "BEGIN",
      atomic,
      rule,
      "END",
      "-- the end;",
    ]);
  });
});
