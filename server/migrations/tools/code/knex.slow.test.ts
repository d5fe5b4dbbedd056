import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createDatabase } from "../../../../test/support/database";
import { migrationProject } from "../../../../test/support/migrating";
import { migratingHere } from "../../../../test/support/migrating-here";

const KNEXFILE = `module.exports = { client: "pg", connection: process.env.DATABASE_URL };`;

const migration = (up: string, more = "") =>
  `exports.up = async (knex) => { ${up} };\nexports.down = async () => {};\n${more}`;

function knexProject(files: Record<string, string>, setupSql = "") {
  return migrationProject({ "knexfile.js": KNEXFILE, ...files }, setupSql, "code-migrations");
}

test("a plan runs no migration's code, and its id follows the files that it uses", async () => {
  const { plan, write, cwd } = await migratingHere((await createDatabase("")).url, {
    "knexfile.js": KNEXFILE,
    "helper.js": "exports.table = 'a';",
    "migrations/1_a.js": migration(
      "",
      `require("../helper"); require("fs").writeFileSync("ran", "");`,
    ),
  });
  const planId = async () => (await plan()).id;
  expect(await plan()).toMatchObject({
    source: "knex",
    migrations: [{ id: "1_a.js", isCode: true }],
  });
  const first = await planId();
  expect(await planId()).toBe(first);
  write({ "helper.js": "exports.table = 'b';" });
  expect(await planId()).not.toBe(first);
  expect(existsSync(join(cwd, "ran"))).toBe(false);
});

test("an apply is one batch, and a failure is marked only if it leaves work behind", async () => {
  const failing = `await knex.raw("CREATE TABLE c ()"); await knex.raw("SELECT 1 / 0");`;
  const { run, write, states, tables, witness } = await knexProject({
    "migrations/1_a.js": migration(`await knex.raw("CREATE TABLE a ()")`),
    "migrations/2_b.js": migration(`await knex.raw("CREATE TABLE b ()")`),
    "migrations/3_c.js": migration(failing),
  });
  expect((await run("migration apply --no-rehearse")).json.error).toMatchObject({
    why: expect.stringContaining("division by zero"),
    fix: expect.stringContaining("rolled back whole"),
  });
  expect(await states()).toEqual(["1_a.js:applied", "2_b.js:applied", "3_c.js:pending"]);
  expect(await witness.rows("SELECT batch FROM knex_migrations")).toEqual([["1"], ["1"]]);

  write({ "migrations/3_c.js": migration(failing, "exports.config = { transaction: false };") });
  expect((await run("migration apply --no-rehearse")).json.error.details).toEqual({ landed: 1 });
  expect((await states())[2]).toBe("3_c.js:failed");
  expect(await tables()).toContain("c");
  expect(await witness.value("SELECT is_locked FROM knex_migrations_lock")).toBe("0");
});

const PEOPLE = `CREATE TABLE people (id int PRIMARY KEY, name text);
  INSERT INTO people VALUES (1, 'Ada'), (2, 'O''Neil $1')`;

const BACKFILL = migration(`
  await knex.schema.alterTable("people", (t) => { t.text("slug"); });
  for (const { id, name } of await knex("people").select())
    await knex("people").where({ id }).update({ slug: name.toLowerCase() });
  await knex.raw("ALTER TABLE people ALTER slug SET NOT NULL");`);

test("code that loops over rows is undecided without data, and covered with it", async () => {
  const { run, witness } = await knexProject({ "migrations/1_slugs.js": BACKFILL }, PEOPLE);
  const kindsOf = ({ hazards }) => hazards.map(({ kind }) => kind);
  const { json: without } = await run("migration plan --schema-only");
  expect(without.hazards).toContainEqual(
    expect.objectContaining({
      kind: "unchecked",
      message: expect.stringContaining("reads people"),
    }),
  );
  expect(kindsOf(without)).not.toContain("will-fail");

  const { json: withData } = await run("migration plan --with-data");
  expect(withData.rehearsal).toBe("data");
  expect(kindsOf(withData).filter((kind) => /unchecked|will-fail/.test(kind))).toEqual([]);
  const steps = withData.migrations[0].steps.map(({ sql }) => sql);
  expect(steps.filter((sql) => sql.startsWith("update"))).toEqual(
    Array(2).fill('update "people" set "slug" = … where "id" = …'),
  );
  expect(JSON.stringify(withData.migrations)).not.toMatch(/neil/i);
  expect(await witness.value("SELECT count(*) FROM pg_attribute WHERE attname = 'slug'")).toBe("0");
});
