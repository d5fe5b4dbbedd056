import { basename } from "node:path";
import { expect, test } from "vitest";
import { connect } from "../../../../test/support/database";
import { migrationProject } from "../../../../test/support/migrating";

const manifest = (more: object) => ({ "package.json": JSON.stringify(more) });

/** Each has three migrations, which make the tables a, b and c. The last comes later. */
const TOOLS = [
  {
    source: "knex",
    files: {
      "knexfile.js": `module.exports = { development: { client: "pg", connection: process.env.DATABASE_URL,
        migrations: { directory: "db/steps", tableName: "history" } } };`,
    },
    migration: (number: number, table: string) => ({
      [`db/steps/2024010100000${number}_${table}.js`]: `
        exports.up = (knex) => knex.schema.createTable("${table}", (t) => { t.increments(); });
        exports.down = (knex) => knex.schema.dropTable("${table}");`,
    }),
    up: "knex migrate:latest",
    down: "knex migrate:down",
    ledger: "history",
    draft: /^\d{14}_more_rows\.js$/,
  },
  {
    source: "sequelize",
    files: {
      ".sequelizerc": `module.exports = { config: "db/config.js", "migrations-path": "db/steps" };`,
      "db/config.js": `module.exports = { development: { use_env_variable: "DATABASE_URL",
        dialect: "postgres", migrationStorageTableName: "History" } };`,
    },
    migration: (number: number, table: string) => ({
      [`db/steps/2024010100000${number}-${table}.js`]: `module.exports = {
        up: (query, Sequelize) => query.createTable("${table}", { id: Sequelize.INTEGER }),
        down: (query) => query.dropTable("${table}") };`,
    }),
    up: "sequelize-cli db:migrate",
    down: "sequelize-cli db:migrate:undo",
    ledger: '"History"',
    draft: /^\d{14}-more_rows\.js$/,
  },
  {
    source: "typeorm",
    files: {
      ...manifest({ type: "module", dependencies: { typeorm: "*" } }),
      "data-source.js": `import { DataSource } from "typeorm";
        export default new DataSource({ type: "postgres", url: process.env.DATABASE_URL,
          dropSchema: true, migrationsTableName: "history", migrations: ["db/steps/*{.ts,.js}"] });`,
    },
    migration: (number: number, table: string) => ({
      [`db/steps/170000000000${number}-${table}.js`]: `export class Step170000000000${number} {
        name = "${table}170000000000${number}";
        async up(runner) { await runner.query("CREATE TABLE ${table} (id int)"); }
        async down(runner) { await runner.dropTable("${table}"); } }`,
    }),
    up: "typeorm migration:run -d data-source.js",
    down: "typeorm migration:revert -d data-source.js",
    ledger: "history",
    draft: /^\d{13}-more_rows\.js$/,
  },
  {
    source: "kysely",
    files: {
      "kysely.config.ts": `import { CamelCasePlugin } from "kysely";
        import { defineConfig } from "kysely-ctl";
        import { Pool } from "pg";
        export default defineConfig({ dialect: "pg", plugins: [new CamelCasePlugin()],
          dialectConfig: { pool: new Pool({ connectionString: process.env.DATABASE_URL }) },
          migrations: { migrationFolder: "db/steps", migrationTableName: "history" } });`,
    },
    migration: (number: number, table: string) => ({
      [`db/steps/170000000000${number}_${table}.ts`]: `import { type Kysely, sql } from "kysely";
        export async function up(db: Kysely<any>) {
          await db.schema.createTable("${table}").addColumn("ownId", "integer").execute();
          await sql\`COMMENT ON COLUMN ${table}.own_id IS 'by the plugin'\`.execute(db);
        }
        export const down = (db: Kysely<any>) => db.schema.dropTable("${table}").execute();`,
    }),
    up: "kysely migrate:latest --no-outdated-check",
    down: "kysely migrate:down --no-outdated-check",
    ledger: "history",
    draft: /^\d{13}_more_rows\.ts$/,
  },
  {
    source: "node-pg-migrate",
    files: manifest({ scripts: { migrate: "node-pg-migrate -m db/steps -t history" } }),
    migration: (number: number, table: string) =>
      [
        {
          "db/steps/1700000000001_a.js": `exports.shorthands = { key: { type: "int" } };
            exports.up = (pgm) => { pgm.createTable("a", { id: "key" }); };`,
        },
        {
          "db/steps/1700000000002_b.sql":
            "-- Up Migration\nCREATE TABLE b (id int);\n-- Down Migration\nDROP TABLE b;",
        },
        {
          "db/steps/1700000000003_c.ts": `export const up = (pgm: any): void => {
            pgm.createTable("${table}", { id: "key" }); };`,
        },
      ][number - 1],
    up: "node-pg-migrate up -m db/steps -t history",
    down: "node-pg-migrate down -m db/steps -t history",
    ledger: "history",
    draft: /^\d{13}_more_rows\.ts$/,
  },
];

test.each(TOOLS)("the studio and the real $source agree in both directions", async (tool) => {
  const files = { ...tool.files, ...tool.migration(1, "a"), ...tool.migration(2, "b") };
  const project = await migrationProject(files, "", "code-migrations");
  const { run, witness } = project;
  const states = async () => (await project.states()).map((state) => state.split(":")[1]);
  const tables = async () => (await project.tables()).filter((name) => name.length === 1);

  const { json: plan } = await run("migration plan --schema-only");
  expect(plan).toMatchObject({ source: tool.source, verdict: "safe" });
  expect(plan.roundTrip).toMatchObject({ changes: [] });
  expect(plan.migrations[1].steps).toContainEqual(
    expect.objectContaining({ sql: expect.stringMatching(/^create table .*\bb\b/i) }),
  );
  expect(await project.tables()).toEqual([]);

  expect((await run("migration apply --no-rehearse")).json.error).toBeUndefined();
  project.write(tool.migration(3, "c"));
  expect(await states()).toEqual(["applied", "applied", "pending"]);
  await project.tool(tool.up);
  expect(await states()).toEqual(["applied", "applied", "applied"]);
  expect(await witness.value(`SELECT count(*) FROM ${tool.ledger}`)).toBe("3");

  await witness.rows("ALTER TABLE a ADD stray int");
  expect((await run("db verify")).json.drift).toMatchObject([{ object: "public.a.stray" }]);

  expect(await run("migration rollback --schema-only --allow all")).toMatchObject({ code: 0 });
  expect(await tables()).toEqual(["a", "b"]);
  await project.tool(tool.down);
  expect(await tables()).toEqual(["a"]);
  expect(await states()).toEqual(["applied", "pending", "pending"]);

  // The tool must accept the studio's own rows, and the file that it drafts.
  await witness.rows("CREATE TABLE b (id int)");
  const [, { id }] = (await run("migration status")).json.migrations;
  expect(await run(`migration resolve ${id} --applied`)).toMatchObject({ code: 0 });
  expect(basename((await run("migration new more_rows")).json.file)).toMatch(tool.draft);
  await project.tool(tool.up);
  expect(await states()).toEqual(["applied", "applied", "applied", "applied"]);
});

test("TypeORM's entities load from TypeScript, and bring the extension that they need", async () => {
  const entity = (name: string, other: string) => `
    import { Entity, ManyToOne, PrimaryGeneratedColumn } from "typeorm";
    import { ${other} } from "./${other}.entity";
    @Entity() export class ${name} {
      @PrimaryGeneratedColumn("uuid") id: string;
      @ManyToOne(() => ${other}) other: any;
    }`;
  const files = {
    ...manifest({ dependencies: { typeorm: "*" } }),
    "src/data-source.ts": `import { DataSource } from "typeorm";
      export const source = new DataSource({ type: "postgres", url: process.env.DATABASE_URL,
        entities: [__dirname + "/*.entity.ts"], migrations: [__dirname + "/steps/**/*{.ts,.js}"] });`,
    "src/A.entity.ts": entity("A", "B"),
    "src/B.entity.ts": entity("B", "A"),
    "src/steps/1700000000001-A.ts": `import { MigrationInterface, QueryRunner } from "typeorm";
      export class A1700000000001 implements MigrationInterface {
        async up(runner: QueryRunner) { await runner.query("CREATE TABLE a (id uuid DEFAULT uuid_generate_v4())"); }
        async down() {}
      }`,
  };
  const { run, states } = await migrationProject(files, "", "code-migrations");
  expect((await run("migration apply --no-rehearse")).json.error).toBeUndefined();
  expect(await states()).toEqual(["A1700000000001:applied"]);
});

test("node-pg-migrate cannot start while the studio applies", async () => {
  const { run, tool, witness } = await migrationProject(
    {
      ...manifest({ scripts: { migrate: "node-pg-migrate" } }),
      "migrations/1_wait.sql": "-- Up Migration\nSELECT pg_advisory_xact_lock(1);",
    },
    "",
    "code-migrations",
  );
  const holder = await connect(witness.url);
  await holder.query("SELECT pg_advisory_lock(1)");
  const applying = run("migration apply --no-rehearse");
  const waiting = `SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'`;
  await expect.poll(() => witness.value(waiting)).toBe("1");
  await expect(tool("node-pg-migrate up")).rejects.toThrow("Another migration is already running");
  await holder.end();
  expect((await applying).json.applied).toHaveLength(1);
});
