import { expect, test } from "vitest";
import { failure, open } from "../../../test/support/engine";
import { migrationProject } from "../../../test/support/migrating";
import { loadProject } from "../../config/project";
import { lookupFor } from "../sources/lookup";
import { draftIndex } from "./index-draft";

const TABLE = "CREATE TABLE orders (id int PRIMARY KEY, customer int)";

const pair = (how: string) => ({
  up: `CREATE INDEX ${how}"orders_customer_idx" ON public.orders (customer);`,
  down: `DROP INDEX ${how}"public"."orders_customer_idx";`,
});
const INDEX = {
  ...{
    schema: "public",
    table: "orders",
    name: "orders_customer_idx",
    keys: [{ column: "customer" }],
  },
  ...{ costBefore: 9, costAfter: 1, togetherWith: [] },
  concurrently: pair("CONCURRENTLY "),
  inTransaction: pair(""),
};

async function draftIn({ cwd, witness }) {
  const database = open(witness.url);
  return draftIndex(
    lookupFor(await loadProject({ cwd, env: {} }), database),
    database,
    INDEX,
    undefined,
  );
}

const indexes = ({ witness }) =>
  witness.value(
    "SELECT count(*) FROM pg_index WHERE indexrelid = to_regclass('orders_customer_idx') AND indisvalid",
  );

const dataSource = (mode: string) => ({
  "package.json": '{ "type": "module", "dependencies": { "typeorm": "*" } }',
  "data-source.js": `import { DataSource } from "typeorm";
    export default new DataSource({ type: "postgres", url: process.env.DATABASE_URL,
      migrationsTransactionMode: "${mode}", migrations: ["steps/*.js"] });`,
  "steps/1700000000001-a.js": "export class A1700000000001 { async up() {} async down() {} }",
});

test.each([
  {
    up: "knex migrate:latest",
    down: "knex migrate:down",
    files: {
      "knexfile.js": 'module.exports = { client: "pg", connection: process.env.DATABASE_URL };',
    },
  },
  {
    up: "sequelize-cli db:migrate",
    files: {
      ".sequelizerc": 'module.exports = { config: "config.js", "migrations-path": "steps" };',
      "config.js":
        'module.exports = { development: { use_env_variable: "DATABASE_URL", dialect: "postgres" } };',
    },
  },
  {
    up: "node-pg-migrate up",
    down: "node-pg-migrate down",
    files: {
      "package.json": '{ "scripts": { "migrate": "node-pg-migrate" } }',
      "migrations/1700000000001_a.js": "exports.up = (pgm) => {};",
    },
  },
  { up: "typeorm migration:run -d data-source.js", files: dataSource("each") },
  { up: "typeorm migration:run -d data-source.js", files: dataSource("all"), blocks: true },
  {
    up: "kysely migrate:latest --no-outdated-check",
    blocks: true,
    files: {
      "kysely.config.ts": `import { defineConfig } from "kysely-ctl";
        import { Pool } from "pg";
        export default defineConfig({ dialect: "pg", migrations: { migrationFolder: "steps" },
          dialectConfig: { pool: new Pool({ connectionString: process.env.DATABASE_URL }) } });`,
    },
  },
  {
    tool: "sql-tools",
    up: "dbmate --no-dump-schema up",
    files: { "db/migrations/20240101000000_a.sql": "-- migrate:up\nSELECT 1;\n-- migrate:down\n" },
  },
])(
  "$up runs the drafted index",
  async ({ tool = "code-migrations", files, up, down, blocks = false }) => {
    const project = await migrationProject(files, TABLE, tool);
    const { sql, note } = await draftIn(project);
    expect([sql.includes("CONCURRENTLY"), note.includes("blocks writes")]).toEqual([
      !blocks,
      blocks,
    ]);
    await project.tool(up);
    expect(await indexes(project)).toBe("1");
    if (!down) return;
    await project.tool(down);
    expect(await indexes(project)).toBe("0");
  },
);

test.each(["drizzle-0", "drizzle-1"])(
  "with %s, the schema's new line needs no second migration",
  async (tool) => {
    const schema = (extras: string) => ({
      "schema.ts": `import { index, integer, pgTable } from "drizzle-orm/pg-core";
      export const orders = pgTable("orders", { id: integer().primaryKey(), customer: integer() }, (table) => [${extras}]);`,
    });
    const config = `export default { dialect: "postgresql", schema: "./schema.ts", out: "./drizzle", dbCredentials: { url: process.env.DATABASE_URL } };`;
    const project = await migrationProject(
      { "drizzle.config.ts": config, ...schema("") },
      "",
      tool,
    );
    await project.tool("drizzle-kit generate --name a");
    const { note } = await draftIn(project);
    project.write(schema(note.split("\n").at(-1)));
    expect(await project.tool("drizzle-kit generate")).toMatch(/No schema changes/);
    await project.tool("drizzle-kit migrate");
    expect(await indexes(project)).toBe("1");
  },
);

test("Prisma is told what to declare, and a tool that is only read gets the SQL to paste", async () => {
  const prisma = await migrationProject({
    "prisma/migrations/20240101000000_a/migration.sql": TABLE,
  });
  expect((await draftIn(prisma)).note).toContain('@@index([customer], map: "orders_customer_idx")');
  await prisma.run("migration apply --no-rehearse");
  expect(await indexes(prisma)).toBe("1");
  const goose = await migrationProject({ "migrations/00001_a.sql": "-- +goose Up\nSELECT 1;\n" });
  expect((await failure(draftIn(goose))).fix).toContain(INDEX.concurrently.up);
});
