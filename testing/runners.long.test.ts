import { afterAll, expect, test } from "vitest";
import { startStudio } from "../test/support/command";
import { query } from "../test/support/database";
import { endKeepers, throwawayProject } from "../test/support/throwaway";

afterAll(endKeepers);

const USERS = "CREATE TABLE users (id serial PRIMARY KEY, name text NOT NULL);";

const DRIZZLE_TESTS = `
  import { drizzle } from "drizzle-orm/node-postgres";
  import { pgTable, serial, text } from "drizzle-orm/pg-core";
  import { testWithDatabase } from "sluice-studio/testing/vitest";
  const users = pgTable("users", { id: serial(), name: text() });
  const test = await testWithDatabase();
  for (const name of ["first", "second"])
    test(name, async ({ db, expect }) => {
      const orm = drizzle(db.url);
      await orm.insert(users).values({ name });
      const found = await orm.select().from(users);
      await orm.$client.end();
      expect(found).toEqual([{ id: 1, name }]);
    });`;

test("Vitest with Drizzle: a failed test keeps its database, and its command opens it", async () => {
  const entry = { idx: 0, version: "7", when: 1700000000000, tag: "0000_users", breakpoints: true };
  const project = throwawayProject({
    "drizzle.config.ts":
      'export default { dialect: "postgresql", out: "drizzle", dbCredentials: { url: process.env.DATABASE_URL! } };',
    "drizzle/0000_users.sql": USERS,
    "drizzle/meta/_journal.json": JSON.stringify({
      version: "7",
      dialect: "postgresql",
      entries: [entry],
    }),
    "a.test.ts": DRIZZLE_TESTS,
    "b.test.ts": `${DRIZZLE_TESTS}
      test("fails", async ({ db }) => {
        const orm = drizzle(db.url);
        await orm.insert(users).values({ name: "evidence" });
        await orm.$client.end();
        throw new Error("on purpose");
      });
      test("await using", async () => {
        const { createTestDatabase } = await import("sluice-studio/testing");
        await using db = await createTestDatabase();
      }, 60_000);`,
  });
  const vitest = [
    "node",
    "node_modules/vitest/vitest.mjs",
    "run",
    "--maxWorkers=2",
    "--testTimeout=60000",
  ];
  const { stdout, stderr } = await project.start(vitest, { KEEP_FAILED_DATABASES: "1" }).ended;
  expect(stdout + stderr).toContain("1 failed | 5 passed");
  const command = /"fails" was kept.\n {2}Open it: (.*)/.exec(stderr)[1].split(" ");
  const { databases } = JSON.parse((await project.studio("scratch", "list", "--json")).stdout);
  expect(databases).toMatchObject([{ name: command.at(-1), note: "fails" }]);

  const studio = await startStudio([], { command, cwd: project.cwd, env: project.variables });
  try {
    const { body } = await studio.api(`/databases/${command.at(-1)}/tables/public/users/rows`);
    expect(JSON.stringify(body)).toContain("evidence");
  } finally {
    await studio.stop();
  }
});

const PRISMA_TESTS = `
  const { PrismaPg } = require("@prisma/adapter-pg");
  const { PrismaClient } = require("./client");
  test.each(["first", "second"])("%s", async (name) => {
    expect(process.env.DATABASE_URL).toBe(testDatabase.url);
    const prisma = new PrismaClient({ adapter: new PrismaPg({ connectionString: testDatabase.url }) });
    await prisma.users.create({ data: { name } });
    const found = await prisma.users.findMany();
    await prisma.$disconnect();
    expect(found).toEqual([{ id: 1, name }]);
    if (name === "second" && __filename.endsWith("b.test.js")) throw new Error("on purpose");
  });`;

test("Jest with Prisma, and node:test", async () => {
  const database = { keepOnFailure: true };
  const jest = {
    testEnvironment: "sluice-studio/testing/jest",
    testEnvironmentOptions: { database },
    transform: {},
    testTimeout: 60_000,
  };
  const project = throwawayProject(
    {
      "package.json": JSON.stringify({ jest }),
      "prisma.config.ts": `import { defineConfig, env } from "prisma/config";
        export default defineConfig({ schema: "prisma/schema.prisma", datasource: { url: env("DATABASE_URL") } });`,
      "prisma/schema.prisma": `generator client {\n provider = "prisma-client-js"\n output = "../client"\n}
        datasource db {\n provider = "postgresql"\n}
        model users {\n id Int @id @default(autoincrement())\n name String\n}`,
      "prisma/migrations/20240101000000_users/migration.sql": USERS,
      "a.test.js": `${PRISMA_TESTS}
        test.skip("skipped", () => {});
        test("inside the sandbox", async () => {
          const db = await require("sluice-studio/testing").createTestDatabase();
          expect(db.url).not.toBe(testDatabase.url);
          await db[Symbol.asyncDispose]();
        });`,
      "b.test.js": PRISMA_TESTS,
      "plain.cjs": `require("node:test")("plain", async () => {
        const db = await require("sluice-studio/testing").createTestDatabase();
        require("node:assert").match(db.url, /scratch_/);
      });`,
    },
    ["test-runners"],
  );
  // Generating a client uses no schema engine, so none need be downloaded.
  const offline = {
    DATABASE_URL: "postgresql://unused",
    PRISMA_SCHEMA_ENGINE_BINARY: process.execPath,
    CHECKPOINT_DISABLE: "1",
  };
  expect(
    await project.start(["node", "node_modules/prisma/build/index.js", "generate"], offline).ended,
  ).toMatchObject({ code: 0 });

  const { stderr } = await project.start([
    "node",
    "node_modules/jest/bin/jest.js",
    "--maxWorkers=2",
  ]).ended;
  expect(stderr).toContain("1 failed, 1 skipped, 4 passed");
  expect(await project.start(["node", "--test", "plain.cjs"]).ended).toMatchObject({ code: 0 });
  const { databases } = JSON.parse((await project.studio("scratch", "list", "--json")).stdout);
  expect(databases).toMatchObject([{ note: "second" }]);
  expect(stderr).toContain(`npx studio --db ${databases[0].name}`);
  expect(await query(databases[0].url, "SELECT name FROM users")).toEqual([["second"]]);
});
