import { expect, test } from "vitest";
import { localCaller } from "../server/access/caller";
import { openOffer } from "../server/operations/choices";
import { listDatabases } from "../server/operations/databases";
import { startStudio, stopStudio } from "../server/operations/lifecycle";
import { runStudioHere } from "../test/support/command-here";
import { createDatabase } from "../test/support/database";
import { createProject } from "../test/support/project";
import { packageRoot } from "../test/support/server";
import { nameInAnswer } from "./choices";

const { url } = await createDatabase();

const prismaPackage = (name: string) => ({
  [`packages/${name}/package.json`]: "{}",
  [`packages/${name}/prisma/schema.prisma`]: 'datasource db {\n url = env("MAIN")\n}',
  [`packages/${name}/prisma/migrations/1_${name}/migration.sql`]: "SELECT 1",
});
const cwd = createProject({
  "package.json": '{ "workspaces": ["packages/*"] }',
  ".env": `MAIN=${url}`,
  ...prismaPackage("billing"),
  ...prismaPackage("shop"),
});
const run = (line: string) => runStudioHere(line.split(" "), { cwd });

test.each(["migration status", "migration new first", "migration status --db other"])(
  "in a script, %s refuses to guess among packages, and lists them",
  async (line) => {
    const { code, json, stdout } = await run(`${line} --json`);
    expect(code).toBe(2);
    expect(json.error.why).toMatch(/\nbilling: .*packages\/billing.*\nshop: .*packages\/shop/);
    expect(json.error.details.offers).toMatchObject([{ name: "billing" }, { name: "shop" }]);
    expect(stdout).not.toContain("@");
  },
);

test("a command says which database, file and tool it took", async () => {
  const { stdout, stderr } = await run("migration status --db shop");
  expect(stdout).toContain("1_shop");
  expect(stderr).toContain("from Prisma: url in packages/shop/prisma/schema.prisma, with .env");
  expect(stderr).toContain("Prisma Migrate, in packages/shop/prisma/migrations");
  expect(stderr).not.toContain("@");
  expect((await run("migration status --db shop --json")).json.discovered).toMatchObject({
    name: "shop",
    foundIn: { tool: "Prisma", file: "packages/shop/prisma/schema.prisma", envFile: ".env" },
    migrations: { tool: "Prisma Migrate", dir: "packages/shop/prisma/migrations" },
  });
});

test("a person answers with a name or a number", () => {
  const offers = ["billing", "shop"].map((name) => ({ name, address: "", foundIn: null }));
  const answers = ["shop", "1", "3", "", undefined].map((text) => nameInAnswer(offers, text));
  expect(answers).toEqual(["shop", "billing", undefined, undefined, undefined]);
});

test("the connect screen's offers open, each with its own history", async ({ onTestFinished }) => {
  const studio = await startStudio({ cwd, env: {}, packageRoot, readOnly: false });
  onTestFinished(() => stopStudio(studio));
  const caller = { ...localCaller(), studio };
  await openOffer(caller, { name: "shop" });
  expect((await listDatabases(caller, {})).offers).toMatchObject([{ name: "billing" }]);
  await openOffer(caller, { name: "billing" });
  const { databases } = await listDatabases(caller, {});
  expect(databases.map(({ history }) => history)).toEqual(["shop", "billing"]);
});
