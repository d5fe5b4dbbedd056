// Nothing here connects: the databases' hosts do not exist.

import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { createProject, type Files } from "../../../test/support/project";
import { locate } from "../../migrations/sources/locate";
import { lookupIn } from "../../migrations/sources/lookup";
import { loadProject, type ProjectOptions } from "../project";

const at = (name: string) => `postgresql://u:hunter2@db.invalid/${name}`;
const json = JSON.stringify;
const schema = (url: string) => `datasource db {\n provider = "postgresql"\n url = ${url}\n}`;
const drizzleAt = (name: string) =>
  json({ dialect: "postgresql", dbCredentials: { url: at(name) } });
const PRISMA_LOCK = 'provider = "postgresql"';

async function open(files: Files, from = ".", options: Partial<ProjectOptions> = {}) {
  const top = createProject(files);
  const project = await loadProject({ cwd: join(top, from), env: {}, ...options });
  const location = await locate(lookupIn(project, "postgresql")).catch(() => null);
  const warnings = [project, ...project.databases].flatMap(({ warnings = [] }) => warnings);
  return {
    urls: project.databases.map(({ url }) => url),
    offers: project.offers?.map(({ name }) => name),
    migrations: location && `${location.tool.name} in ${location.dir.replace(top, "")}`,
    warnings: warnings.map(({ message, why }) => `${message} ${why}`.replaceAll(top, "")),
    project,
    top,
  };
}

test("a config may import through a tsconfig alias, and load .env.development", async () => {
  expect(
    await open({
      "tsconfig.json": json({ compilerOptions: { paths: { "~/*": ["./src/*"] } } }),
      ".env.development": `MAIN=${at("a")}`,
      "src/env.ts": `import { config } from "dotenv"; config({ path: ".env.development" });
        export const url: string = process.env.MAIN!;`,
      "drizzle.config.ts": `import { defineConfig } from "drizzle-kit"; import { url } from "~/env";
        export default defineConfig({ dialect: "postgresql", out: "sql", dbCredentials: { url } });`,
    }),
  ).toMatchObject({ urls: [at("a")], migrations: "Drizzle in /sql", warnings: [] });
});

test.each([
  ["prisma7.config.js", "history"],
  [".config/prisma.js", "../history"],
])("%s names Prisma's folder", async (file, path) => {
  const files = {
    [file]: `module.exports = ${json({ migrations: { path }, datasource: { url: at("a") } })}`,
    "history/migration_lock.toml": PRISMA_LOCK,
  };
  expect(await open(files)).toMatchObject({
    urls: [at("a")],
    migrations: "Prisma Migrate in /history",
  });
});

test("Supabase's migrations and local database are found", async () => {
  expect(
    await open({ "supabase/config.toml": "", "supabase/migrations/1_a.sql": "SELECT 1" }),
  ).toMatchObject({
    urls: ["postgresql://postgres:postgres@127.0.0.1:54322/postgres"],
    migrations: "Supabase in /supabase/migrations",
  });
});

describe(".env.development.local", () => {
  const local = { ".env.development.local": `DATABASE_URL=${at("b")}` };

  test("is named when it differs from the file that was taken", async () => {
    expect(await open({ ".env": `DATABASE_URL=${at("a")}`, ...local })).toMatchObject({
      urls: [at("a")],
      warnings: [
        "/.env.development.local has another DATABASE_URL, which is not used. The studio took the one in /.env.",
      ],
    });
    expect((await open({ ".env": `DATABASE_URL=${at("b")}`, ...local })).warnings).toEqual([]);
  });

  test("is the last resort, and only in development", async () => {
    expect((await open(local)).urls).toEqual([at("b")]);
    expect((await open(local, ".", { env: { NODE_ENV: "production" } })).urls).toEqual([]);
  });
});

describe("where sources differ", () => {
  const prisma = { "prisma/schema.prisma": schema(`"${at("prisma")}"`) };

  test("DATABASE_URL comes first, with a warning, and --db opens the tool's", async () => {
    const files = { ...prisma, ".env": `DATABASE_URL=${at("a")}` };
    expect(await open(files)).toMatchObject({
      urls: [at("a")],
      offers: ["prisma"],
      warnings: [expect.stringContaining("Prisma would use another database: db.invalid/prisma.")],
    });
    expect(await open(files, ".", { db: "prisma" })).toMatchObject({
      urls: [at("prisma")],
      warnings: [],
    });
  });

  test("a direct URL is no other database, and is used for migrations", async () => {
    const { project, warnings } = await open({
      "prisma/schema.prisma": schema('env("DATABASE_URL")\n directUrl = env("UNPOOLED")'),
      ".env": `DATABASE_URL=${at("a")}\nUNPOOLED=${at("direct")}`,
    });
    expect(warnings).toEqual([]);
    expect(project.databases).toMatchObject([{ url: at("a"), directUrl: at("direct") }]);
  });

  test("Drizzle's URL comes before another tool's, with a warning", async () => {
    expect(await open({ ...prisma, "drizzle.config.json": drizzleAt("a") })).toMatchObject({
      urls: [at("a")],
      warnings: [expect.stringContaining("Prisma would use another")],
    });
  });

  test("of two other tools, neither is chosen", async () => {
    const flyway = { "flyway.conf": "flyway.url=jdbc:postgresql://db.invalid/b" };
    expect(await open({ ...prisma, ...flyway })).toMatchObject({
      urls: [],
      offers: ["prisma", "flyway"],
    });
  });

  test("Supabase's local database gives way", async () => {
    expect(await open({ ...prisma, "supabase/config.toml": "" })).toMatchObject({
      urls: [at("prisma")],
      offers: ["supabase"],
      warnings: [],
    });
  });
});

describe("a monorepo", () => {
  const ONE = {
    "pnpm-workspace.yaml": "packages:\n  - 'apps/*' # ours\n  - packages/**\ncatalog:\n  a: b",
    "apps/web/package.json": "{}",
    "packages/db/package.json": "{}",
    "packages/db/prisma/schema.prisma": schema('env("MAIN")'),
    "packages/db/prisma/migrations/migration_lock.toml": PRISMA_LOCK,
    ".env": `MAIN=${at("a")}`,
  };
  const TWO = {
    ...ONE,
    "apps/api/package.json": "{}",
    "apps/api/drizzle.config.json": drizzleAt("b"),
  };
  const migrations = "Prisma Migrate in /packages/db/prisma/migrations";

  test.each([".", "packages/db"])("with .env at its root opens from %s", async (from) => {
    const found = await open(ONE, from);
    expect(found).toMatchObject({ urls: [at("a")], migrations, warnings: [] });
    // What the studio stores stays where it was started.
    expect(found.project.root).toBe(join(found.top, from));
  });

  test.each([".", "packages/db"])("shows a config's error from %s", async (from) => {
    const files = { ...ONE, "packages/db/prisma.config.json": "{" };
    expect(await open(files, from)).toMatchObject({
      urls: [],
      warnings: [expect.stringContaining("prisma.config.json")],
    });
  });

  test("with several opens none, until one is named or chosen", async () => {
    expect(await open(TWO)).toMatchObject({ urls: [], offers: ["api", "db"] });
    expect(await open(TWO, ".", { db: "db" })).toMatchObject({ urls: [at("a")], migrations });
    expect(await open(TWO, ".", { choose: async ([first]) => first?.name })).toMatchObject({
      urls: [at("b")],
      migrations: "Drizzle in /apps/api/drizzle",
    });
  });

  test("does not take the one that is left when another's config fails", async () => {
    const files = { ...TWO, ".env": "" };
    expect(await open(files)).toMatchObject({ urls: [], offers: ["api"] });
  });

  test("gives a URL the migrations of the package that names it, and of no other", async () => {
    const withUrl = (name: string) => ({
      ...TWO,
      ".env": `${ONE[".env"]}\nDATABASE_URL=${at(name)}`,
    });
    expect(await open(withUrl("a"))).toMatchObject({
      urls: [at("a")],
      migrations,
      offers: ["api"],
    });
    expect(await open(withUrl("c"))).toMatchObject({ urls: [at("c")], migrations: null });
    expect(await open(TWO, ".", { db: at("a") })).toMatchObject({ migrations });
    expect(await open(TWO, ".", { db: at("c") })).toMatchObject({
      migrations: null,
      warnings: [expect.stringContaining("Several packages")],
    });
  });

  test("the root's DATABASE_URL does not replace what a package's config names", async () => {
    const files = { ...TWO, ".env": `DATABASE_URL=${at("c")}` };
    expect((await open(files, "apps/api")).urls).toEqual([at("b")]);
    expect((await open(files, "apps/web")).urls).toEqual([at("c")]);
  });

  test("a folder that is none of its packages does not get its .env", async () => {
    const files = { ...ONE, ".env": `DATABASE_URL=${at("c")}`, "other/package.json": "{}" };
    expect((await open(files, "other")).urls).toEqual([]);
  });
});
