import { beforeAll, beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { runStudioHere } from "../../../test/support/command-here";
import { createDatabase, type TestDatabase } from "../../../test/support/database";
import { failure } from "../../../test/support/engine";
import { sqlFolder } from "../../../test/support/migrating";
import { EMPTY_DATABASE, migratingHere } from "../../../test/support/migrating-here";
import { createMongoDatabase, lacksMongo } from "../../../test/support/mongodb";
import { draftMigration } from "../drafts/draft";
import { lookupIn } from "../sources/lookup";

let witness: TestDatabase;
beforeAll(async () => {
  witness = await createDatabase();
});
beforeEach(() => witness.rows(EMPTY_DATABASE));

const USERS = "CREATE TABLE users (credits int)";
const SCALE = "UPDATE users SET credits = credits * 100";
const MIGRATED = `${USERS}; INSERT INTO users VALUES (500)`;
const HISTORY = sqlFolder({ "1_users": USERS, "2_scale": SCALE });
const PGMIGRATIONS = "CREATE TABLE pgmigrations (id serial, name varchar(255), run_on timestamp)";

const here = (files) => migratingHere(witness.url, files);
const credits = () => witness.value("SELECT credits FROM users");
const refusalBy = (tool: string) => ({
  code: "unsupported_tool",
  message: expect.stringContaining(tool),
  details: { tool },
});

async function expectRefusedEverywhere(project, tool: string) {
  for (const command of ["plan", "apply", "verify", "update"])
    expect(await failure(project[command]), command).toMatchObject(refusalBy(tool));
  for (const check of ["migrations", "drift"])
    expect((await project.health(check)).unseen.why).toContain(tool);
  await expect.poll(project.environment).toMatchObject({ standing: null, error: refusalBy(tool) });
  expect(await credits()).toBe("500");
  expect(await witness.value("SELECT to_regnamespace('studio')")).toBeNull();
}

test.each([
  ["Knex", { "migrations/20240101000000_a.js": "exports.up = (knex) => {}" }],
  ["Knex", { "knexfile.ts": "" }],
  [
    "Knex",
    { "prisma/schema.prisma": "", "migrations/20240101000000_a.js": "exports.up = (knex) => {}" },
  ],
  ["Kysely", { "src/db/migrations/001_a.ts": 'import { Kysely } from "kysely"' }],
  ["TypeORM", { "src/migration/1700000000000-A.ts": 'import { QueryRunner } from "typeorm"' }],
  [
    "Sequelize",
    { "migrations/20240101000000-a.cjs": "module.exports = { up(queryInterface) {} }" },
  ],
  ["node-pg-migrate", { "migrations/1700000000000_a.js": "export const up = (pgm) => {}" }],
  [
    "MikroORM",
    { "src/migrations/Migration20240101000000.ts": 'import {} from "@mikro-orm/migrations"' },
  ],
  ["Hasura", { "migrations/default/1700000000000_a/up.sql": USERS }],
  ["goose", { "migrations/00001_a.go": 'import "github.com/pressly/goose/v3"' }],
  ["Liquibase", { "db/changelog/db.changelog-master.yaml": "databaseChangeLog:" }],
  [
    "graphile-migrate",
    { "migrations/committed/000001.sql": USERS, "migrations/current.sql": SCALE },
  ],
  ["Sqitch", { "sqitch.plan": "", "deploy/a.sql": USERS }],
  ["Alembic", { "alembic/versions/ab12_a.py": "from alembic import op" }],
  ["Rails", { "db/migrate/20240101000000_a.rb": "class A < ActiveRecord::Migration[7.1]" }],
  ["Django", { "manage.py": "" }],
  ["another tool", { "migrations/001_a.js": "module.exports = async () => {}" }],
  [
    "node-pg-migrate",
    { "migrations/1_a.sql": USERS, "migrations/2_b.js": "exports.up = (pgm) => {}" },
  ],
  ["Postgrator", sqlFolder({ "001.do.a": SCALE, "001.undo.a": "" })],
  ["Atlas", { "migrations/20240101000000_a.sql": SCALE, "migrations/atlas.sum": "" }],
])("a project with the files of %s is refused by name", async (tool, files) => {
  await witness.rows(MIGRATED);
  await expectRefusedEverywhere(await here(files), tool);
});

test.each([
  ["node-pg-migrate", "pgmigrations", "id int, name text, run_on timestamp"],
  ["dbmate or Rails", "schema_migrations", "version text"],
  ["golang-migrate", "schema_migrations", "version bigint, dirty bool"],
  ["goose", "goose_db_version", "id int, version_id bigint, is_applied bool"],
  ["sql-migrate", "gorp_migrations", "id text"],
  ["Flyway", "flyway_schema_history", "installed_rank int, version text, script text"],
  ["Supabase", "supabase_migrations.schema_migrations", "version text"],
  ["TypeORM", "migrations", 'id int, "timestamp" bigint, name text'],
  ["Sequelize", '"SequelizeMeta"', "name text"],
  ["Knex", "knex_migrations", "columns_of_a_later_release int"],
  ["Prisma Migrate", "_prisma_migrations", "migration_name text"],
  ["Drizzle", "drizzle.__drizzle_migrations", "hash text"],
])("a database with the ledger of %s is refused by name", async (tool, table, columns) => {
  await witness.rows(`${MIGRATED}; CREATE SCHEMA supabase_migrations; CREATE SCHEMA drizzle;
    CREATE TABLE ${table} (${columns}); INSERT INTO ${table} VALUES ('1')`);
  await expectRefusedEverywhere(await here(HISTORY), tool);
});

test("a ledger names the tool of a project that has no folder, or files with no sign of their own", async () => {
  await witness.rows(`${MIGRATED}; CREATE TABLE kysely_migration AS SELECT '001_a' AS name`);
  await expectRefusedEverywhere(await here({}), "Kysely");
  await expectRefusedEverywhere(
    await here({ "migrations/001_a.ts": "export async function up() {}" }),
    "Kysely",
  );
});

test("a home-made ledger, or one in another schema, counts when it records these files", async () => {
  await witness.rows(`${MIGRATED}; CREATE SCHEMA app; CREATE TABLE app.pgmigrations AS SELECT 'unrelated' AS name;
    CREATE TABLE applied_migrations AS SELECT 'db/1_users.sql' AS file`);
  const project = await here(HISTORY);
  await expectRefusedEverywhere(project, "another tool");
  await witness.rows("DROP TABLE applied_migrations");
  expect(await project.pending()).toEqual(["1_users", "2_scale"]);
  await witness.rows("INSERT INTO app.pgmigrations VALUES ('2_scale')");
  await expectRefusedEverywhere(project, "node-pg-migrate");
});

test.each([
  "",
  "GRANT SELECT ON pgmigrations TO ROLE_NAME; ALTER TABLE pgmigrations ENABLE ROW LEVEL SECURITY",
])("a ledger that the role cannot see is not taken for empty: %s", async (grants) => {
  await witness.rows(`${PGMIGRATIONS}; INSERT INTO pgmigrations (name) VALUES ('1_users')`);
  const { plan, sign } = await migratingHere(await witness.createRole(grants), HISTORY);
  for (const command of [plan, sign])
    expect(await failure(command)).toMatchObject({
      ...refusalBy("node-pg-migrate"),
      why: expect.stringContaining("may not read"),
    });
});

test("an application's own table is told apart by its columns, or else is passed over on request", async () => {
  await witness.rows(`CREATE TABLE migrations AS SELECT 1 AS id, 'stork' AS name, 'Egypt' AS destination;
    CREATE TABLE schema_migrations AS SELECT 1 AS tenant, 'a' AS note`);
  const project = await here(HISTORY);
  expect(await project.warnings()).toEqual([]);
  await witness.rows('ALTER TABLE migrations RENAME destination TO "timestamp"');
  expect((await failure(project.plan)).fix).toContain(
    'add "public.migrations" to migrations.ignore',
  );
  project.ignore("public.migrations");
  expect(await project.apply()).toEqual(["1_users", "2_scale"]);
});

test("ignoring a tool by name never hides its ledger", async () => {
  await witness.rows(
    `${MIGRATED}; ${PGMIGRATIONS}; INSERT INTO pgmigrations (name) VALUES ('1_users')`,
  );
  const project = await here(HISTORY);
  project.ignore("node-pg-migrate");
  expect(await failure(project.apply)).toMatchObject(refusalBy("node-pg-migrate"));
});

test("beside the studio's history, a leftover ledger is a warning, and what it records is not run again", async () => {
  const project = await here(sqlFolder({ "1_users": MIGRATED }));
  await project.apply();
  await witness.rows(
    `${PGMIGRATIONS}; INSERT INTO pgmigrations (name) VALUES ('0_old'), ('3_scale')`,
  );
  project.write(sqlFolder({ "2_more": "CREATE TABLE more ()" }));
  expect(await project.warnings()).toEqual([
    expect.stringContaining("node-pg-migrate, public.pgmigrations"),
  ]);
  expect(await project.apply()).toEqual(["2_more"]);
  expect((await project.verify()).drift).toEqual([]);

  project.write(sqlFolder({ "3_scale": SCALE }));
  expect((await failure(project.apply)).message).toBe(
    "3_scale was already applied by node-pg-migrate.",
  );
  expect((await project.health()).findings).toMatchObject([{ severity: "fail" }]);
  await project.resolve("3_scale", "applied");
  expect(await project.apply()).toEqual([]);
  expect(await credits()).toBe("500");
});

test("a ledger of one version covers all earlier files of its tool, and no others", async () => {
  const project = await here(sqlFolder({ "1_users": MIGRATED, "2_b": "SELECT 1" }));
  await project.resolve("1_users", "applied");
  await witness.rows("CREATE TABLE schema_migrations AS SELECT 42 AS version, false AS dirty");
  expect(await project.apply()).toEqual(["2_b"]);
  project.write(sqlFolder({ "3_scale.up": SCALE }));
  expect((await failure(project.apply)).message).toBe(
    "3_scale.up was already applied by golang-migrate.",
  );
});

test("db sign takes over what the other tool has applied, and no more; db update keeps that tool's ledger", async () => {
  await witness.rows(
    `${MIGRATED}; ${PGMIGRATIONS}; INSERT INTO pgmigrations (name) VALUES ('1_users')`,
  );
  const project = await here({ ...HISTORY, "schema.sql": USERS });
  expect((await failure(project.sign())).message).toContain(
    "node-pg-migrate has not applied 2_scale",
  );
  expect(await project.sign("1_users")).toEqual(["1_users"]);
  expect(await project.apply()).toEqual(["2_scale"]);
  expect((await project.update()).steps).toEqual([]);
});

test.each([
  ["golang-migrate", "schema_migrations", "version, dirty", "(2, true)"],
  ["sqlx", "_sqlx_migrations", "version, success", "(1, true), (2, false)"],
  ["goose", "goose_db_version", "version_id, is_applied", "(1, true), (2, true), (2, false)"],
  [
    "Flyway",
    "flyway_schema_history",
    "script, success",
    "('1_users.sql', true), ('2_scale.sql', false)",
  ],
  [
    "Prisma Migrate",
    "_prisma_migrations",
    "migration_name, finished_at",
    "('1_users', now()), ('2_scale', null)",
  ],
])(
  "what %s records as failed or undone is neither signed nor run",
  async (tool, table, columns, rows) => {
    await witness.rows(`${MIGRATED}; CREATE TABLE ${table} (${columns}) AS VALUES ${rows}`);
    const ending = tool === "golang-migrate" ? ".up" : "";
    const marker = tool === "goose" ? "-- +goose Up\n" : "";
    const project = await here(
      sqlFolder({ [`1_users${ending}`]: marker + USERS, [`2_scale${ending}`]: marker + SCALE }),
    );
    // With this, the files are read as a plain folder, as when a project moves to the studio.
    project.ignore(tool);
    const message = `${tool} records 2_scale${ending} as failed or undone.`;
    expect((await failure(project.sign())).message).toBe(message);
    await project.resolve(`1_users${ending}`, "applied");
    expect((await failure(project.apply)).message).toBe(message);
    expect((await project.health()).findings).toMatchObject([
      { message: expect.stringContaining("failed or undone") },
    ]);
    expect(await credits()).toBe("500");
  },
);

test("possible ledgers that are too long or too many to read are a warning", async () => {
  await witness.rows("CREATE TABLE applied_migrations AS SELECT generate_series(1, 20000) AS n");
  const project = await here(HISTORY);
  expect(await project.warnings()).toEqual([
    expect.stringMatching(/applied_migrations may be .* 20,000 rows/),
  ]);
  const tables = Array.from({ length: 51 }, (_, index) => `CREATE TABLE migrated_${index} (n int)`);
  await witness.rows(["DROP TABLE applied_migrations", ...tables].join(";"));
  expect(await project.warnings()).toEqual([expect.stringContaining("too many")]);
});

test("a script that is added beside the studio's history is a warning that names its tool", async () => {
  const project = await here(HISTORY);
  await project.apply();
  project.write({ "migrations/3_more.js": "exports.up = (knex) => {}" });
  expect(await project.warnings()).toEqual([expect.stringMatching(/3_more\.js.*Knex/)]);
});

test("db verify never offers to drop a schema that it has nothing to compare with", async () => {
  await witness.rows(MIGRATED);
  const project = await here({});
  expect((await failure(project.verify)).message).toBe(
    "There is nothing to compare the database with.",
  );
  project.write(HISTORY);
  const { drift, sql } = await project.verify();
  expect(drift).toMatchObject([{ object: "public.users" }]);
  expect(sql).toMatch(/^(--.*\n)+$/);
});

test("no migration is drafted into another tool's folder", async () => {
  const { project } = await here({ "migrations/1_a.js": "exports.up = (knex) => {}" });
  const draft = draftMigration(lookupIn(project, "postgresql"), undefined, { name: "b" });
  expect(await failure(draft)).toMatchObject(refusalBy("Knex"));
});

test("the command prints the refusal, and warnings", async () => {
  const { cwd, write } = await here({ "migrations/1_a.js": "exports.up = (knex) => {}" });
  const status = () =>
    runStudioHere(["migration", "status"], { cwd, env: { DATABASE_URL: witness.url } });
  expect(await status()).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining("belong to Knex"),
  });
  write({
    ...sqlFolder({ "2_b": "" }),
    "studio.config.json": '{ "migrations": { "ignore": ["1_a.js"] } }',
  });
  expect(await status()).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("Warning: 2_b.sql has no SQL"),
  });
});

describe.skipIf(lacksMongo)("on MongoDB", () => {
  const COMMANDS = { "migrations/1_a.json": '[{ "insert": "a", "documents": [{}] }]' };

  test("migrate-mongo is refused by its files and by its ledger, and an undo never runs", async () => {
    const mongo = await createMongoDatabase();
    onTestFinished(mongo.stop);
    const script = {
      "migrations/20240101000000-a.js": "module.exports = { async up(db, client) {} }",
    };
    expect(await failure((await migratingHere(mongo.url, script)).plan)).toMatchObject(
      refusalBy("migrate-mongo"),
    );

    await mongo.db
      .collection("changelog")
      .insertOne({ fileName: "20240101000000-a.js", appliedAt: new Date() });
    const project = await migratingHere(mongo.url, {
      ...COMMANDS,
      "migrations/1_a.rollback.json": '[{"drop": "a"}]',
    });
    expect(await failure(project.apply)).toMatchObject(refusalBy("migrate-mongo"));
    project.ignore("changelog");
    expect(await project.apply()).toEqual(["1_a"]);

    await mongo.db.collection("_studio_migrations").updateOne({}, { $set: { state: "skipped" } });
    expect((await failure(project.plan)).message).toContain('unknown state "skipped"');
  });

  test("its files are no concern of a SQL database in the same project", async () => {
    const files = {
      "migrations/20240101000000-a.js": 'exports.up = (db) => db.collection("a")',
      ...HISTORY,
    };
    const project = await here(files);
    expect(await project.warnings()).toEqual([]);
  });
});
