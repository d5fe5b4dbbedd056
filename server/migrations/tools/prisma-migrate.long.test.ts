import { join } from "node:path";
import { expect, test } from "vitest";
import { connect } from "../../../test/support/database";
import { migrationProject } from "../../../test/support/migrating";
import { prismaEngine } from "../../../test/support/prisma-engine";

const folder = (migrations) => ({
  "prisma/migrations/migration_lock.toml": 'provider = "postgresql"',
  ...Object.fromEntries(
    Object.entries(migrations).map(([id, sql]) => [`prisma/migrations/${id}/migration.sql`, sql]),
  ),
});

async function withEngine(migrations) {
  const project = await migrationProject(folder(migrations));
  return {
    ...project,
    prisma: await prismaEngine(project.witness.url, join(project.cwd, "prisma/migrations")),
  };
}

test("each sees as applied what the other applied", async () => {
  const { run, write, states, prisma } = await withEngine({
    "1_a": "CREATE TABLE a ();\r\n",
    "2_b": "CREATE TABLE b ();\n",
  });
  expect((await run("migration apply --to 1_a")).json.applied).toEqual(["1_a"]);
  expect(await prisma.apply()).toEqual(["2_b"]);
  write(folder({ "2_b": "CREATE TABLE b ();\r\n", "0_older": "CREATE TABLE c ()" }));
  expect(await states()).toEqual(["0_older:pending", "1_a:applied", "2_b:applied"]);
  await expect.poll(async () => (await run("migration apply")).json.applied).toEqual(["0_older"]);
  expect(await prisma.diagnose()).toMatchObject({
    failedMigrationNames: [],
    editedMigrationNames: [],
  });
  expect(await prisma.apply()).toEqual([]);
  expect(await run("db verify")).toMatchObject({ code: 0, json: { drift: [] } });
});

test("Prisma takes a migration that was rolled back for pending", async () => {
  const { run, write, states, prisma } = await withEngine({ "1_a": "CREATE TABLE a ()" });
  write({ "prisma/migrations/1_a/down.sql": "DROP TABLE a" });
  await prisma.apply();
  expect((await run("migration rollback --no-rehearse")).json.rolledBack).toEqual(["1_a"]);
  expect((await prisma.diagnose()).failedMigrationNames).toEqual([]);
  expect(await prisma.apply()).toEqual(["1_a"]);
  expect(await states()).toEqual(["1_a:applied"]);
});

test("each sees the other's failure, and resolve clears it for both", async () => {
  const { run, write, states, prisma, witness } = await withEngine({ "1_a": "SELECT 1 / 0" });
  await expect(prisma.apply()).rejects.toThrow();
  await expect.poll(states).toEqual(["1_a:failed"]);
  await run("migration resolve 1_a --rolled-back");
  write(folder({ "1_a": "CREATE TABLE a (); COMMIT; SELECT 1 / 0" }));
  await run("migration apply --no-rehearse");
  expect((await prisma.diagnose()).failedMigrationNames).toEqual(["1_a"]);
  await run("migration resolve 1_a --applied");
  expect(await prisma.apply()).toEqual([]);
  expect(
    await witness.rows(
      "SELECT rolled_back_at IS NOT NULL FROM _prisma_migrations ORDER BY started_at",
    ),
  ).toEqual([["t"], ["t"], ["f"]]);
});

test("apply waits for Prisma's own lock", async () => {
  const { spawn, witness, tables } = await migrationProject(folder({ "1_a": "CREATE TABLE a ()" }));
  const prisma = await connect(witness.url);
  await prisma.query("SELECT pg_advisory_lock(72707369)");
  const applying = spawn("migration apply");
  await expect.poll(() => applying.output.stderr).toContain("Waiting for another run");
  expect(await tables()).toEqual([]);
  await prisma.end();
  expect(await applying.exited).toBe(0);
});

test("the URL's schema holds the ledger and the tables, and a draft goes in Prisma's layout", async () => {
  const { run, witness, write } = await migrationProject(
    folder({ "20240101000000_a": "CREATE TABLE a (id int)" }),
  );
  const env = { DATABASE_URL: `${witness.url}&schema=App` };
  await run("migration apply", env);
  expect(
    await witness.rows("SELECT tablename FROM pg_tables WHERE schemaname = 'App' ORDER BY 1"),
  ).toEqual([["_prisma_migrations"], ["a"]]);
  expect((await run("db verify", env)).json.drift).toEqual([]);
  write({ "prisma/schema.sql": "CREATE TABLE a (id int, b text)" });
  expect((await run("migration new more", env)).json).toMatchObject({
    file: expect.stringMatching(/migrations\/\d{14}_more\/migration.sql$/),
    sql: 'ALTER TABLE "App"."a" ADD COLUMN "b" text;\n',
  });
});
