import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { createDatabase, query } from "../test/support/database";
import { migrationProject, sqlFolder } from "../test/support/migrating";
import { packageRoot, startServer } from "../test/support/server";

const RICH = readFileSync(join(packageRoot, "test/fixtures/rich-schema.sql"), "utf8");
const EMBEDDED = { SHADOW_DATABASE_URL: "" };
const OLDER_POSTGRES = [
  "/usr/lib/postgresql/15/bin",
  "/usr/lib/postgresql/16/bin",
  "/usr/lib/postgresql/17/bin",
].find((bin) => existsSync(join(bin, "initdb")));
const summary = (changes) =>
  changes.map(({ change, kind, object }) => `${change} ${kind} ${object}`);

describe("db verify", () => {
  test("owners, grants, extensions and time zones are no drift; a change by hand is, with its repair", async () => {
    const { run, witness } = await migrationProject(sqlFolder({ 1: RICH }));
    await witness.rows(`ALTER DATABASE ${witness.name} SET timezone = 'Asia/Tokyo'`);
    await run("migration apply --no-rehearse");
    const reader =
      await witness.createRole(`ALTER TABLE "Account" OWNER TO pg_monitor; CREATE SCHEMA ext; CREATE EXTENSION pg_trgm SCHEMA ext;
      GRANT USAGE ON SCHEMA studio TO ROLE_NAME; GRANT SELECT ON ALL TABLES IN SCHEMA public, studio TO ROLE_NAME`);
    expect(await run(`db verify --db ${reader}`, EMBEDDED)).toMatchObject({
      code: 0,
      json: { drift: [] },
    });

    await witness.rows(
      `CREATE TABLE by_hand (id serial PRIMARY KEY); DROP INDEX pro_accounts; ALTER TABLE "Account" ALTER since SET NOT NULL`,
    );
    const { code, json } = await run("db verify");
    expect([code, summary(json.drift)]).toEqual([
      1,
      [
        "changed column public.Account.since",
        "added table public.by_hand",
        "removed index public.pro_accounts",
      ],
    ]);
    await witness.rows(json.sql);
    expect((await run("db verify")).json.drift).toEqual([]);
  });

  test.runIf(OLDER_POSTGRES)("an older PostgreSQL is no drift", async () => {
    const server = await startServer({ binaries: OLDER_POSTGRES });
    onTestFinished(() => server.stop());
    const { run } = await migrationProject(
      sqlFolder({ 1: `${RICH}; CREATE ROLE app; GRANT ALL ON "Account" TO app` }),
    );
    const env = { ...EMBEDDED, DATABASE_URL: server.url("postgres") };
    await run("migration apply --no-rehearse", env);
    expect((await run("db verify", env)).json.drift).toEqual([]);
    await query(env.DATABASE_URL, `CREATE OR REPLACE VIEW pro AS SELECT id, email FROM "Account"`);
    expect(summary((await run("db verify", env)).json.drift)).toEqual(["changed view public.pro"]);
  });

  test("on a shadow server, only databases of our own come and go, even after a crash", async () => {
    const shadow = await startServer();
    onTestFinished(() => shadow.stop());
    const env = { SHADOW_DATABASE_URL: shadow.url("postgres") };
    const onShadow = async (sql) => (await query(shadow.url("postgres"), sql)).flat();
    await onShadow("CREATE DATABASE sluice_scratch_theirs");
    await onShadow("CREATE DATABASE sluice_scratch_0123456789abcdef");
    // Apart, since this process may remember the schema and build nothing.
    const { runApart, witness, write } = await migrationProject(
      { "schema.sql": "CREATE TABLE t ()" },
      "CREATE TABLE t ()",
    );
    expect((await runApart("db verify", env)).json.drift).toEqual([]);
    write({
      "schema.sql": `CREATE TABLE t (); DO $$ BEGIN CREATE ROLE made_here; END $$; ALTER TABLE t OWNER TO unknown_role; ALTER DATABASE ${witness.name} SET jit = off`,
    });
    expect((await runApart("db verify", env)).json.drift).toEqual([]);
    expect(
      await onShadow("SELECT datname FROM pg_database WHERE NOT datistemplate ORDER BY 1"),
    ).toEqual(["postgres", "sluice_scratch_theirs"]);
    expect(
      await onShadow(
        "SELECT rolname FROM pg_roles WHERE oid > 16000 UNION ALL SELECT tablename FROM pg_tables WHERE schemaname = 'public'",
      ),
    ).toEqual([]);
  });
});

test("db infer writes a file that db init turns into the same schema, once", async () => {
  const { run, witness, write } = await migrationProject({}, RICH);
  await run("db infer");
  const copy = await createDatabase();
  expect((await run(`db init --db ${copy.url} --dry-run`)).json.steps.length).toBeGreaterThan(10);
  expect(await copy.value("SELECT to_regtype('tier')")).toBeNull();
  expect((await run(`db init --db ${copy.url}`)).code).toBe(0);
  expect((await run(`db init --db ${copy.url}`)).json.steps).toEqual([]);
  expect(await run(`db diff default ${copy.url}`)).toMatchObject({
    code: 0,
    json: { changes: [] },
  });
  const columns = `SELECT attname FROM pg_attribute WHERE attrelid = '"Account"'::regclass AND attnum > 0 ORDER BY attnum`;
  expect(await copy.rows(columns)).toEqual(await witness.rows(columns));

  await copy.rows("CREATE TABLE more ()");
  expect(await run(`db diff default ${copy.url}`)).toMatchObject({
    code: 1,
    json: { changes: [{ object: "public.more", change: "added" }] },
  });
  write({ "schema.sql": "-- mine" });
  expect((await run("db infer")).json.error.fix).toContain("--force");
});

describe("db init", () => {
  test("lists conflicts and touches nothing", async () => {
    const { run, tables } = await migrationProject(
      { "schema.sql": "CREATE TABLE a (n int); CREATE TABLE b ()" },
      "CREATE TABLE a (n text)",
    );
    expect((await run("db init")).json.error).toMatchObject({
      code: "schema_conflict",
      why: expect.stringContaining('"n" TYPE integer'),
    });
    expect(await tables()).toEqual(["a"]);
  });

  test("records a history that gives the same schema, and refuses a database elsewhere in it", async () => {
    const { run, states } = await migrationProject({
      ...sqlFolder({ 1: "CREATE TABLE a ()", 2: "CREATE TABLE b ()" }),
      "schema.sql": "CREATE TABLE a (); CREATE TABLE b ()",
    });
    await run("db init");
    expect([await states(), (await run("db init")).json.steps]).toEqual([
      ["1:applied", "2:applied"],
      [],
    ]);
    const { url } = await createDatabase();
    await run(`migration apply --no-rehearse --to 1 --db ${url}`);
    expect(await run(`db init --dry-run --db ${url}`)).toMatchObject({
      code: 1,
      json: { error: { message: expect.stringContaining("elsewhere") } },
    });
  });
});

test("db update classes each step, and runs destructive ones only when allowed", async () => {
  const { run, witness } = await migrationProject(
    {
      "schema.sql":
        "CREATE TYPE e AS ENUM ('a', 'b'); CREATE TABLE t (wider bigint, looser text, narrower varchar(5), tighter int NOT NULL, added e DEFAULT 'b')",
    },
    "CREATE TYPE e AS ENUM ('a'); CREATE TABLE t (wider int, looser text NOT NULL, narrower text, tighter int, gone text); INSERT INTO t VALUES (1, 'a', 'b', 2, 'c')",
  );
  const { steps } = (await run("db update --dry-run")).json;
  const classOf = (column) =>
    steps.findLast(({ sql }) => sql.includes(`"${column}"`) && !sql.includes("DROP DEFAULT")).class;
  expect(["added", "wider", "looser", "narrower", "tighter", "gone"].map(classOf)).toEqual([
    "additive",
    "widening",
    "widening",
    "destructive",
    "destructive",
    "destructive",
  ]);
  expect((await run("db update")).json.error.code).toBe("confirmation_required");
  expect(await witness.value("SELECT gone FROM t")).toBe("c");
  expect((await run("db update --allow destructive")).code).toBe(0);
  expect(await witness.rows("TABLE t")).toEqual([["1", "a", "b", "2", "b"]]);
});

test("db update never cuts a value short", async () => {
  const { run, witness } = await migrationProject(
    { "schema.sql": "CREATE TABLE t (a varchar(2))" },
    "CREATE TABLE t (a text); INSERT INTO t VALUES ('long')",
  );
  expect((await run("db update --allow destructive")).code).toBe(1);
  expect(await witness.value("TABLE t")).toBe("long");
});

test("db sign adopts a database only where it matches", async () => {
  const { run, states } = await migrationProject(
    sqlFolder({ 1: "CREATE TABLE a ()", 2: "CREATE TABLE b ()" }),
    "CREATE TABLE a ()",
  );
  expect((await run("db sign")).json.error.why).toContain("public.b");
  expect((await run("db sign --to 1")).json.recorded).toEqual(["1"]);
  expect(await states()).toEqual(["1:applied", "2:pending"]);
});

test("migration new drafts from schema.sql, asks about a rename, and merges open branches", async () => {
  const history = sqlFolder({
    "01_t": "CREATE TABLE t (fax text); INSERT INTO t VALUES ('kept')",
    "02_a": "",
    "03_b": "-- parents: 01_t",
  });
  const { run, cwd, witness } = await migrationProject({
    ...history,
    "schema.sql": "CREATE TABLE t (phone text, age int)",
  });
  expect(await run("migration new phone")).toMatchObject({
    code: 1,
    json: { error: { code: "rename_question" } },
  });
  expect((await run("migration new phone --rename fax=nothing")).code).toBe(1);
  expect((await run("migration new ../phone --no-rename")).code).toBe(1);
  expect(readdirSync(join(cwd, "migrations"))).toHaveLength(3);
  expect((await run("migration new phone --rename t.fax=phone")).json).toMatchObject({
    id: "04_phone",
    sql: expect.stringMatching(/^-- parents: 02_a, 03_b\n/),
  });
  await run("migration apply --no-rehearse");
  expect(await witness.rows("SELECT phone, age FROM t")).toEqual([["kept", null]]);
  expect((await run("migration new again")).json.id).toBeNull();
});
