import { existsSync, readdirSync, symlinkSync } from "node:fs";
import { join, relative } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { createDatabase } from "../../test/support/database";
import { failure } from "../../test/support/engine";
import { prismaNextShop, toolFolder } from "../../test/support/migrating";
import { createMongoDatabase, lacksMongo } from "../../test/support/mongodb";
import { createProject, type Files, writeFiles } from "../../test/support/project";
import { packageRoot } from "../../test/support/server";
import { checksFor } from "../health/run-checks";
import { finishedJob } from "../migrations/jobs";
import { migrationMarks } from "../monitoring/marks";
import { listDatabases } from "../operations/databases";
import { localCaller, settingWarnings, startStudio, stopStudio } from "../operations/lifecycle";
import {
  migrationStatus,
  readMigration,
  readMigrationsOverview,
  reviewMigrations,
  startApply,
} from "../operations/migrations";
import { listRefs, setRef } from "../operations/refs";
import { describeOwnFiles } from "../operations/requests";
import {
  compareDatabases,
  inferSchema,
  newMigration,
  planSync,
  readSchemaChange,
  verifySchema,
} from "../operations/schema";
import { addDatabase } from "../runtime/studio";
import { bareDatabase, loadProject } from "./project";

process.env.SHADOW_DATABASE_URL = process.env.SLUICE_TEST_SERVER;

const caller = localCaller();
const unopened = (name: string) => `postgresql://localhost:1/${name}`;
const own = (dir: string, url = unopened("own")) => ({ url, migrations: { dir } });
const configFile = (databases, rest = {}) => ({
  "studio.config.json": JSON.stringify({ databases, ...rest }),
});

async function studioWith(databases, files: Files, options = {}) {
  const cwd = createProject({ ...files, ...configFile(databases) });
  const studio = await startStudio({ cwd, env: {}, packageRoot, readOnly: false, ...options });
  onTestFinished(() => stopStudio(studio));
  return {
    cwd,
    studio,
    async apply(database: string) {
      const job = await finishedJob(studio, (await startApply(caller, { database })).id);
      return job.error ?? job.applied.map(({ id }) => id);
    },
    draft: async (database?: string) =>
      relative(cwd, (await newMigration(caller, { name: "next", database })).file),
  };
}

const SHOP = { "migrations/1_init.sql": "CREATE TABLE orders (id int);" };
const EVENTS = {
  "events/migrations/migration_lock.toml": 'provider = "postgresql"',
  "events/migrations/1_init/migration.sql": "CREATE TABLE clicks (id int);",
};

describe("two databases with their own folders and tools", () => {
  async function both(files = {}) {
    const shop = await createDatabase();
    const events = await createDatabase();
    const databases = { shop: { url: shop.url }, events: own("events/migrations", events.url) };
    return { shop, events, ...(await studioWith(databases, { ...SHOP, ...EVENTS, ...files })) };
  }

  test("each is reviewed, migrated and checked by its own", async () => {
    const { shop, events, apply, studio } = await both();
    const review = await reviewMigrations(caller, { database: "events" });
    expect(review).toMatchObject({ source: "prisma", verdict: "safe", language: "sql" });
    expect(review.migrations[0].steps[0].sql).toContain("clicks");
    expect(await apply("events")).toEqual(["1_init"]);
    expect((await migrationStatus(caller, { database: "shop" })).pending).toEqual(["1_init"]);
    expect(await apply("shop")).toEqual(["1_init"]);

    const TABLES = "SELECT string_agg(relname, ',' ORDER BY relname) FROM pg_stat_user_tables";
    expect(await shop.value(TABLES)).toBe("migrations,orders");
    expect(await events.value(TABLES)).toBe("_prisma_migrations,clicks");
    for (const database of studio.databases.all()) {
      for (const check of checksFor(studio.project, database, ["migrations", "drift"]))
        expect((await check.run(studio.project.health)).findings).toEqual([]);
      expect(await migrationMarks(studio.project, database)).toMatchObject([{ id: "1_init" }]);
    }
    await events.value("ALTER TABLE clicks ADD extra int");
    expect((await verifySchema(caller, { database: "events" })).drift).toMatchObject([
      { object: "public.clicks.extra", change: "added" },
    ]);
    const { changes } = await compareDatabases(caller, { from: "shop", to: "events" });
    expect(changes.map(({ object }) => object).sort()).toEqual(["public.clicks", "public.orders"]);
  });

  test("the overview, a file, refs and drafts follow the name, and are the project's without one", async () => {
    const { cwd, draft } = await both();
    expect(await readMigrationsOverview(caller, { database: "events" })).toMatchObject({
      source: "prisma",
      tool: { name: "Prisma Migrate" },
      environments: [{ database: "events" }],
    });
    expect(await readMigrationsOverview(caller, {})).toMatchObject({
      source: "sql",
      environments: [{ database: "shop" }],
    });
    const file = { id: "1_init", database: "events" };
    expect((await readMigration(caller, file)).sql).toContain("clicks");
    expect((await readMigration(caller, { id: "1_init" })).sql).toContain("orders");
    expect((await readSchemaChange(caller, file)).changes).toMatchObject([
      { object: "public.clicks" },
    ]);

    await setRef(caller, { name: "live", target: "1_init", database: "events" });
    expect(existsSync(join(cwd, "events/migrations/refs.json"))).toBe(true);
    expect(await listRefs(caller, {})).toEqual({ refs: {} });
    expect(await draft("events")).toMatch(/^events\/migrations\/\d{14}_next\/migration.sql$/);
    expect(await draft()).toBe("migrations/2_next.sql");
  });

  test("one never gets the other's schema.sql", async () => {
    const { cwd } = await both({ "schema.sql": "CREATE TABLE orders (id int);" });
    expect(await failure(planSync(caller, { database: "events", mode: "update" }))).toMatchObject({
      message: `There is no ${join(cwd, "events/schema.sql")}.`,
    });
    expect((await inferSchema(caller, { database: "events" })).file).toBe(
      join(cwd, "events/schema.sql"),
    );
  });
});

test.skipIf(lacksMongo)("MongoDB has a folder of its own beside PostgreSQL's", async () => {
  const shop = await createDatabase();
  const mongo = await createMongoDatabase();
  onTestFinished(mongo.stop);
  const { apply, draft, studio } = await studioWith(
    { docs: own("docs/steps", mongo.url), shop: { url: shop.url } },
    {
      ...SHOP,
      "docs/steps/1_seed.json": '[{ "insert": "t", "documents": [{ "_id": 1 }] }]',
      "migrations/mongodb/1_unused.json": "[]",
    },
  );
  expect(await apply("docs")).toEqual(["1_seed"]);
  expect(await apply("shop")).toEqual(["1_init"]);
  expect(await mongo.db.collection("t").countDocuments()).toBe(1);
  expect(await migrationMarks(studio.project, studio.databases.get("docs"))).toMatchObject([
    { id: "1_seed" },
  ]);
  expect(await draft("docs")).toBe("docs/steps/2_next.json");
  expect(await draft()).toBe("migrations/2_next.sql");
  vi.stubEnv("SHADOW_DATABASE_URL", mongo.url);
  onTestFinished(() => void vi.unstubAllEnvs());
  expect((await verifySchema(caller, { database: "docs" })).drift).toEqual([]);
  expect(await readSchemaChange(caller, { database: "docs", id: "1_seed" })).toEqual({
    changes: [],
  });
  const comparing = compareDatabases(caller, { from: "shop", to: "docs" });
  expect(JSON.stringify(await failure(comparing))).toMatch(/PostgreSQL.*MongoDB/);
});

test("databases that name one folder share a history", async () => {
  const databases = { a: own("x"), b: own("y"), c: own("./x/"), d: { url: unopened("d") } };
  await studioWith(databases, { "x/1_a.sql": "", "y/1_b.sql": "" });
  const listed = (await listDatabases(caller, {})).databases;
  expect(listed.map(({ history }) => history)).toEqual(["a", "b", "a", "d"]);
});

test("where every database has its own, a page shows the first and a change needs a name", async () => {
  const { draft } = await studioWith(
    { a: own("x"), b: own("y") },
    { "x/1_a.sql": "", "y/1_b.sql": "" },
  );
  expect((await readMigrationsOverview(caller, {})).nodes).toMatchObject([{ id: "1_a" }]);
  for (const call of [draft, () => listRefs(caller, {})])
    expect(await failure(call())).toMatchObject({ code: "usage", fix: "Add --db a, for example." });
});

test("one database's folder is not found for another by convention", async () => {
  const other = await createDatabase();
  const { draft } = await studioWith({ shop: own("migrations"), other: { url: other.url } }, SHOP);
  expect(await failure(migrationStatus(caller, { database: "other" }))).toMatchObject({
    code: "not_found",
    why: expect.stringContaining('the migrations.dir of "shop"'),
  });
  expect(await draft("other")).toBe("db/migrations/0001_next.sql");
});

test("a folder inside the project's is no stray there, nor is its schema file", async () => {
  const { url } = await createDatabase();
  const { cwd } = await studioWith(
    { shop: { url }, events: own("migrations/events", url) },
    { ...SHOP, "migrations/events/1_clicks.sql": "SELECT 1;" },
  );
  expect((await migrationStatus(caller, { database: "shop" })).warnings).toBeUndefined();
  expect((await inferSchema(caller, { database: "events" })).file).toBe(
    join(cwd, "events.schema.sql"),
  );
});

test.each([
  ["alone", { a: own("sql") }, "schema.sql"],
  ["beside the project's", { a: own("sql"), b: { url: unopened("b") } }, "sql.schema.sql"],
  ["beside another's", { a: own("db/a"), b: own("db/b") }, "a.schema.sql"],
  ["apart from another's", { a: own("db/a"), b: own("sql") }, "schema.sql"],
])("the schema file of a folder %s", async (_, databases, name) => {
  await studioWith(databases, { "sql/.keep": "", "db/a/.keep": "", "db/b/.keep": "" });
  expect((await readMigrationsOverview(caller, { database: "a" })).tool.draftsFrom).toBe(name);
});

test("another tool's config in the root does not claim an empty folder", async () => {
  const { draft } = await studioWith({ a: own("sql") }, { "knexfile.js": "", "sql/.keep": "" });
  expect(await draft()).toBe("sql/0001_next.sql");
});

test("a second Drizzle folder is drafted and recorded by its own config alone", async () => {
  const config = (name: string) =>
    `export default { dialect: "postgresql", schema: "./${name}.ts", out: "${name}", migrations: { table: "${name}_ledger" } };`;
  const table = (name: string) =>
    `import { integer, pgTable } from "drizzle-orm/pg-core"; export const t = pgTable("${name}", { id: integer() });`;
  const events = await createDatabase();
  const { cwd, draft, apply } = await studioWith(
    { shop: { url: (await createDatabase()).url }, events: own("events", events.url) },
    {
      "drizzle.config.ts": config("shop"),
      "shop.ts": table("orders"),
      "events.ts": table("clicks"),
      "events/meta/_journal.json": '{ "version": "7", "dialect": "postgresql", "entries": [] }',
    },
  );
  symlinkSync(join(toolFolder("drizzle-0"), "node_modules"), join(cwd, "node_modules"));
  expect(await failure(draft("events"))).toMatchObject({ code: "invalid_config" });
  expect(readdirSync(join(cwd, "events"))).toEqual(["meta"]);

  writeFiles(cwd, { "drizzle.events.config.ts": config("events") });
  expect(await draft("events")).toBe("events/0000_next.sql");
  expect(await apply("events")).toEqual(["0000_next"]);
  expect(await events.value("SELECT count(*) FROM drizzle.events_ledger")).toBe("1");
  const { changes } = await compareDatabases(caller, { from: "shop", to: events.url });
  expect(changes.map(({ object }) => object)).toContain("public.clicks");
  expect((await compareDatabases(caller, { from: "shop", to: "events" })).changes).toMatchObject([
    { object: "public.clicks" },
  ]);
});

test("Prisma Next is not run for a folder that its config does not name", async () => {
  const files = Object.entries(prismaNextShop()).map(([path, text]) => [
    path.replace(/^migrations/, "other"),
    text,
  ]);
  const { draft, cwd } = await studioWith(
    { a: own("other") },
    { ...Object.fromEntries(files), "prisma-next.config.ts": "export default {};" },
  );
  expect((await failure(draft())).message).toBe(
    `No Prisma Next config names ${join(cwd, "other")}.`,
  );
});

test("a database that the migrations are not for is offered none", async () => {
  const { url } = await createDatabase();
  const { studio, cwd, apply } = await studioWith({ shop: { url } }, SHOP);
  const other = addDatabase(studio, { ...bareDatabase("other", url, cwd), migrations: "none" });
  const refusal = { code: "no_migrations" };
  expect(await apply("other")).toMatchObject(refusal);
  expect(await readMigrationsOverview(caller, { database: "other" })).toMatchObject({
    nodes: [],
    problems: [],
    environments: [{ database: "other", error: refusal }],
  });
  expect((await readMigrationsOverview(caller, {})).environments).toHaveLength(1);
  const [check] = checksFor(studio.project, other, ["migrations"]);
  expect((await check.run(studio.project.health)).findings).toEqual([]);
  expect((await compareDatabases(caller, { from: "other", to: "shop" })).changes).toEqual([]);
});

test("a request from CI, which has no URLs, is compared with the database's own folder", async () => {
  const databases = { shop: {}, events: { migrations: { dir: "sql" } } };
  await studioWith(databases, { ...SHOP, "sql/1_clicks.sql": "" }, { db: unopened("unused") });
  const filesOf = async (database: string) =>
    (await describeOwnFiles(caller, { dialect: "postgresql", database })).files.migrations;
  expect(await filesOf("events")).toMatchObject([{ id: "1_clicks" }]);
  expect(await filesOf("shop")).toMatchObject([{ id: "1_init" }]);
});

describe("the config", () => {
  const TWO = { shop: { url: unopened("shop") }, events: own("events") };

  test.each([
    [{}, "top", ["", "events"]],
    [{ dir: "flag" }, "flag", ["", "events"]],
    [{ dir: "flag", db: "shop" }, "flag", ["", "events"]],
    [{ dir: "flag", db: "events" }, "top", ["", "flag"]],
    [{ db: unopened("own") }, "top", ["events"]],
    [{ db: unopened("own"), dir: "flag" }, "top", ["flag"]],
    [{ db: unopened("stranger") }, "top", [""]],
  ])("with the flags %j", async (flags, shared, owned) => {
    const cwd = createProject(configFile(TWO, { migrations: { dir: "top" } }));
    const { migrations, databases } = await loadProject({ cwd, env: {}, ...flags });
    expect(migrations.dir).toBe(join(cwd, shared));
    expect(databases.map((one) => relative(cwd, one.migrations?.dir ?? cwd))).toEqual(owned);
  });

  test.each([{ a: null }, { a: "" }, null])(
    "with --db URL, passes over the databases %j",
    async (databases) => {
      const cwd = createProject(configFile(databases));
      expect((await loadProject({ cwd, env: {}, db: unopened("x") })).databases).toHaveLength(1);
    },
  );

  test("warns of a --dir that replaces nothing", async () => {
    const { studio } = await studioWith({ a: own("x"), b: own("y") }, {}, { dir: "flag" });
    expect(settingWarnings(studio)).toMatchObject([{ message: "--dir has no effect." }]);
  });

  test.each([[{ dir: "" }], [{ directory: "x" }], ["x"], ["none"], [{ ignore: [] }]])(
    "refuses %j as a database's migrations",
    async (migrations) => {
      const cwd = createProject(configFile({ a: { url: unopened("a"), migrations } }));
      expect((await failure(loadProject({ cwd, env: {} }))).why).toContain(
        "databases.a.migrations",
      );
    },
  );
});
