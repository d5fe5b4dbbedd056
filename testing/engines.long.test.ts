import { existsSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { lacksMongo } from "../test/support/mongodb";
import { MYSQL_SERVERS } from "../test/support/mysql";
import { endKeepers, throwawayProject } from "../test/support/throwaway";

afterAll(endKeepers);

const TABLE = "CREATE TABLE users (id int);";

test.each([
  [
    "dbmate",
    {
      "db/migrations/20240101000000_a.sql": `-- migrate:up\n${TABLE}\n-- migrate:down\nDROP TABLE users;\n`,
    },
  ],
  [
    "goose",
    { "migrations/00001_a.sql": `-- +goose Up\n${TABLE}\n-- +goose Down\nDROP TABLE users;\n` },
  ],
  [
    "Prisma",
    {
      "prisma/migrations/migration_lock.toml": 'provider = "sqlite"',
      "prisma/migrations/20240101000000_a/migration.sql": TABLE,
    },
  ],
  [
    "Knex",
    {
      "knexfile.js":
        'module.exports = { client: "better-sqlite3", useNullAsDefault: true, connection: { filename: "app.db" } };',
      "migrations/1_a.js": `exports.up = (knex) => knex.raw("${TABLE}"); exports.down = () => {};`,
    },
  ],
])("SQLite is copied as a file: %s", async (tool, files) => {
  const project = throwawayProject({ ...files, "seed.sql": "INSERT INTO users VALUES (1);" }, [
    "code-migrations",
  ]);
  const env = ["Prisma", "Knex"].includes(tool) ? {} : { DATABASE_URL: "file:app.db" };
  const result = await project.evaluate(
    `const { DatabaseSync } = await import("@photostructure/sqlite");
    const [a, b] = await Promise.all([1, 2].map(() => createTestDatabase({ seed: "seed.sql" })));
    new DatabaseSync(a.path).exec("INSERT INTO users VALUES (2)");
    const counts = [a, b].map(({ path }) => new DatabaseSync(path).prepare("SELECT count(*) n FROM users").get().n);
    await a.drop();
    return [...counts, fs.existsSync(a.path)];`,
    env,
  );
  expect(result).toEqual([2, 1, false]);
  expect(existsSync(join(project.cwd, "app.db"))).toBe(false);
});

test("Supabase's migrations find its roles and schemas", async () => {
  const project = throwawayProject({
    "supabase/config.toml": 'project_id = "app"',
    "supabase/migrations/20240101000000_a.sql": `CREATE EXTENSION IF NOT EXISTS pg_net;
      CREATE TABLE notes (id uuid DEFAULT uuid_generate_v4(), owner uuid REFERENCES auth.users);
      CREATE POLICY own ON notes TO authenticated USING (owner = auth.uid());`,
  });
  expect(
    await project.evaluate(
      'return rows(await createTestDatabase(), "SELECT policyname FROM pg_policies")',
    ),
  ).toEqual([["own"]]);
});

for (const { label, skip } of MYSQL_SERVERS)
  test.skipIf(skip)(
    `${label}: a copy has the rows, keys, views, routines and triggers`,
    async () => {
      const project = throwawayProject({
        "migrations/001_a.sql": `
        CREATE TABLE users (id int AUTO_INCREMENT PRIMARY KEY, n int, twice int AS (n * 2) STORED);
        CREATE TABLE a_posts (user_id int, FOREIGN KEY (user_id) REFERENCES users (id));
        CREATE FUNCTION unit() RETURNS int DETERMINISTIC RETURN 1;
        CREATE VIEW z AS SELECT id, twice * unit() AS twice FROM users;
        CREATE VIEW a AS SELECT * FROM z;
        CREATE TRIGGER more BEFORE INSERT ON users FOR EACH ROW SET NEW.n = NEW.n + 1;
        INSERT INTO users (n) VALUES (1); INSERT INTO a_posts VALUES (1);`,
      });
      const result = await project.evaluate(`
      const { createConnection } = await import("mysql2/promise");
      const dbs = await Promise.all([1, 2].map(() => createTestDatabase({ engine: "${label.toLowerCase()}" })));
      const [a, b] = await Promise.all(dbs.map(({ url }) => createConnection({ uri: url, rowsAsArray: true })));
      await a.query("INSERT INTO users (n) VALUES (5)");
      const seen = [(await a.query("SELECT * FROM a"))[0], (await b.query("SELECT * FROM a"))[0],
        await b.query("INSERT INTO a_posts VALUES (9)").catch((error) => error.code)];
      await a.on("error", () => {}).query("BEGIN");
      await a.query("DELETE FROM a_posts");
      await dbs[0].drop();
      b.destroy();
      return seen;`);
      expect(result).toEqual([
        [
          [1, 4],
          [2, 12],
        ],
        [[1, 4]],
        "ER_NO_REFERENCED_ROW_2",
      ]);
    },
  );

test.skipIf(lacksMongo)(
  "MongoDB: a copy has the documents, indexes, validators and views",
  async () => {
    const project = throwawayProject(
      {
        "migrate-mongo-config.js":
          'module.exports = { mongodb: { url: process.env.DATABASE_URL }, migrationsDir: "migrations", changelogCollectionName: "changelog", moduleSystem: "commonjs" };',
        "migrations/20240101000000-a.js": `exports.up = async (db) => {
        await db.createCollection("users", { validator: { name: { $type: "string" } } });
        await db.collection("users").createIndex({ name: 1 }, { unique: true });
        await db.collection("users").insertOne({ name: "a" });
        await db.createCollection("names", { viewOn: "users", pipeline: [] });
        await db.createCollection("log", { capped: true, size: 4096 });
        await db.collection("log").insertOne({ n: 1 });
        await db.createCollection("ticks", { timeseries: { timeField: "at", metaField: "m" } });
        await db.collection("ticks").insertOne({ at: new Date() });
      };`,
      },
      ["migrate-mongo"],
    );
    const result = await project.evaluate(`
    const { MongoClient } = await import("mongodb");
    const dbs = await Promise.all([1, 2].map(() => createTestDatabase()));
    const [a, b] = dbs.map(({ url }) => new MongoClient(url));
    const insert = (name) => a.db().collection("users").insertOne({ name }).then(() => "ok", (error) => error.code);
    const count = (name) => b.db().collection(name).countDocuments();
    const seen = [await insert("b"), await insert("a"), await insert(1), ...await Promise.all(["names", "log", "ticks", "changelog"].map(count))];
    await Promise.all([a.close(), b.close()]);
    return seen;`);
    expect(result).toEqual(["ok", 11000, 121, 1, 1, 1, 1]);
  },
);
