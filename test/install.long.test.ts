import { execFile } from "node:child_process";
import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { isBuiltin } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { runStudio, startStudio } from "./support/command";
import { createDatabase } from "./support/database";
import { layOutImage } from "./support/image";
import { installedMegabytes, MAX_INSTALLED_MB } from "./support/installed-size";
import { migrationProject } from "./support/migrating";
import { createMongoDatabase, lacksMongo } from "./support/mongodb";
import { createProject, writeFiles } from "./support/project";
import { packageRoot } from "./support/server";
import { createSqlite } from "./support/sqlite";
import { bearer, PASSWORD, SECRET } from "./support/team";

const INSTALL_TIMEOUT_MS = 900_000;

/**
 * As from a shell: the variables of the surrounding `npm test` would point npm at this checkout.
 */
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(package|lifecycle|config_local)|NODE_ENV|VITEST)/.test(name),
  ),
);
const exec = (program, args, cwd) =>
  promisify(execFile)(program, args, { cwd, env, maxBuffer: 2 ** 26 });

/** A table's page holds its rows only if they come within a second, which the first read may miss. */
async function pageWith(text: string, load: () => Promise<string>): Promise<string> {
  await expect.poll(async () => (await load()).includes(text), { timeout: 60_000 }).toBe(true);
  return load();
}

function expectSlim(cwd: string) {
  expect(installedMegabytes(cwd)).toBeLessThan(MAX_INSTALLED_MB);
  for (const name of ["next", "@next", "sharp", "react"])
    expect(existsSync(join(cwd, "node_modules", name)), name).toBe(false);
  const shipped = join(cwd, "node_modules/sluice-studio/.next/node_modules");
  for (const licence of ["next/license.md", "next/dist/compiled/cookie/LICENSE", "react/LICENSE"])
    expect(existsSync(join(shipped, licence)), licence).toBe(true);
}

async function expectWorkingInstall(spec: string) {
  const { url } = await createDatabase();
  const cwd = createProject({
    ".env": `SHOP_URL=${url}`,
    "migrations/1_init.sql":
      "CREATE TABLE t (id int PRIMARY KEY, a text); INSERT INTO t VALUES (1, 'installed')",
    "pool.mts":
      'import { instrument } from "sluice-studio/instrument";\nexport const text: string = instrument({}).$metrics.prometheus();',
    "studio.config.ts":
      'import { defineConfig } from "sluice-studio";\nexport default defineConfig({ databases: { shop: { url: process.env.SHOP_URL } } });',
  });
  await exec("npm", ["install", "--prefer-offline", "--no-audit", "--no-fund", spec], cwd);
  expectSlim(cwd);
  await exec(
    join(packageRoot, "node_modules/.bin/tsc"),
    [
      "--noEmit",
      "--strict",
      "--module",
      "preserve",
      "--types",
      "node",
      "--typeRoots",
      join(packageRoot, "node_modules/@types"),
      "studio.config.ts",
      "pool.mts",
    ],
    cwd,
  );
  expect(
    (
      await runStudio(["migration", "apply", "--json"], {
        cwd,
        command: ["npx", "--no", "--", "studio"],
      })
    ).json.applied,
  ).toEqual(["1_init"]);

  // Stands in for the desktop's browser, and notes the link that it is given.
  writeFiles(cwd, { "tools/browser": '#!/bin/sh\necho "$1" > "$(dirname "$0")/opened"\n' });
  chmodSync(join(cwd, "tools/browser"), 0o755);
  const opens = process.platform === "linux";
  const studio = await startStudio(["--port", "0", ...(opens ? [] : ["--no-open"])], {
    cwd,
    bare: true,
    command: [join(cwd, "node_modules/.bin/studio")],
    env: { BROWSER: join(cwd, "tools/browser") },
  });
  onTestFinished(() => studio.stop());
  if (opens)
    await expect
      .poll(
        () =>
          existsSync(join(cwd, "tools/opened")) &&
          readFileSync(join(cwd, "tools/opened"), "utf8").trim(),
      )
      .toBe(studio.url);

  expect((await studio.api("/databases/shop/tables/public/t/rows")).body.rows).toEqual([
    ["1", "installed"],
  ]);
  expect((await studio.api("/databases/shop/migrations/plan")).body.migrations).toEqual([]);
  const html = await pageWith(">installed<", async () =>
    (await studio.fetch("/db/shop/tables/public/t")).text(),
  );
  expect((await studio.fetch("/no-such-page")).status).toBe(404);
  for (const [asset] of html.matchAll(/\/_next\/static\/[^"\\]+/g))
    expect((await studio.fetch(asset)).status, asset).toBe(200);
  await studio.stop();
  return cwd;
}

/** SQLite's child process is not bundled either. */
async function expectWorkingSqlite(cwd: string) {
  const { path } = createSqlite("CREATE TABLE t (a TEXT); INSERT INTO t VALUES ('in a file')");
  const studio = await startStudio([path], {
    cwd,
    command: [join(cwd, "node_modules/.bin/studio")],
  });
  onTestFinished(() => studio.stop());
  await pageWith(">in a file<", async () =>
    (await studio.fetch("/db/default/tables/main/t")).text(),
  );
  await studio.stop();
}

/** The files of the tool's process are not bundled, and must be in the package. */
async function expectWorkingKnex(installedIn: string) {
  const { cwd, tables } = await migrationProject(
    {
      "knexfile.js": 'module.exports = { client: "pg", connection: process.env.DATABASE_URL };',
      "migrations/1_a.js": `exports.up = (knex) => knex.raw("CREATE TABLE a ()"); exports.down = () => {};`,
    },
    "",
    "code-migrations",
  );
  const command = [join(installedIn, "node_modules/.bin/studio")];
  const { json } = await runStudio(["migration", "apply", "--json"], { cwd, command });
  expect(json.applied).toEqual(["1_a.js"]);
  expect(await tables()).toContain("a");
}

/** The keeper, the builder and the seed's fence are files of their own. */
async function expectWorkingTesting(cwd: string) {
  const body = `createTestDatabase({ seed: "seed.cjs" }).then((db) => { console.log(db.url); return db.drop(); });`;
  const typed = `import { createTestDatabase } from "sluice-studio/testing";\n${body}`;
  writeFiles(cwd, { "seed.cjs": "module.exports = () => {};", "db.mts": typed, "db.cts": typed });
  const types = ["--types", "node", "--typeRoots", join(packageRoot, "node_modules/@types")];
  const flags = ["--strict", "--module", "nodenext", ...types];
  await exec(join(packageRoot, "node_modules/.bin/tsc"), [...flags, "db.mts", "db.cts"], cwd);
  for (const file of ["db.mjs", "db.cjs"])
    expect((await exec(process.execPath, [file], cwd)).stdout).toMatch(/^postgresql:.*scratch_/);
}

/** Also those that load only on first use, as single sign-on's do. */
function expectEveryImportInstalled(cwd: string) {
  const dist = join(cwd, "node_modules/sluice-studio/dist");
  const { dependencies } = JSON.parse(readFileSync(join(dist, "../package.json"), "utf8"));
  const imported = readdirSync(dist)
    .filter((file) => file.endsWith(".js"))
    .flatMap((file) => [
      ...readFileSync(join(dist, file), "utf8").matchAll(
        // A drafted migration names its tool's types in a comment, as {import("knex").Knex}.
        /(?:^import |^(?:import .*|}) from |(?<!{)\bimport\()"([@\w][^"]*)"/gm,
      ),
    ])
    .filter(([, specifier]) => !isBuiltin(specifier))
    .map(([, specifier]) => /^(@[^/]+\/)?[^/]+/.exec(specifier)[0]);
  expect(imported).toEqual(expect.arrayContaining(["better-auth", "drizzle-orm", "mongodb"]));
  expect(Object.keys(dependencies)).toEqual(expect.arrayContaining([...new Set(imported)]));
}

async function expectWorkingImage(nodeModules: string) {
  const shop = await createDatabase(
    "CREATE TABLE t (id int PRIMARY KEY, a text); INSERT INTO t VALUES (1, 'served')",
  );
  const mongo = lacksMongo ? undefined : await createMongoDatabase();
  onTestFinished(() => mongo?.stop());
  await mongo?.db.collection("notes").insertOne({ text: "a document" });
  const databases = { shop: { url: shop.url }, ...(mongo && { notes: { url: mongo.url } }) };
  const image = await layOutImage(
    nodeModules,
    {
      "studio.config.ts": `import { defineConfig } from "sluice-studio";\nexport default defineConfig(${JSON.stringify({ databases })});`,
    },
    { STUDIO_SECRET: SECRET },
  );
  expect(image.uid).toBeGreaterThan(0);
  expect(await image.checkHealth()).toBe(1);
  const studio = image.run();
  await expect.poll(() => studio.output.stderr, { timeout: 90_000 }).toContain("serving the team");
  expect(await image.checkHealth()).toBe(0);
  expect((await fetch(`${image.origin}/readiness?only=state`)).status).toBe(200);
  expect(statSync(image.dataFolder).uid).not.toBe(0);

  const welcome = await fetch(/http\S+welcome\?link=[\w-]+/.exec(studio.output.stderr)[0], {
    method: "POST",
    body: new URLSearchParams({ email: "admin@example.com", password: PASSWORD }),
    redirect: "manual",
  });
  const cookie = welcome.headers.getSetCookie().map((line) => line.split(";")[0]);
  const read = async (path: string, headers) =>
    (await fetch(image.origin + path, { headers })).text();
  await pageWith(">served<", () => read("/db/shop/tables/public/t", { cookie: cookie.join("; ") }));

  const command = image.start(["studio", "token", "create", "ci", "--role", "admin", "--json"]);
  expect(await command.exited).toBe(0);
  const token = bearer(JSON.parse(command.output.stdout).token);
  expect(await read("/api/v1/audit", token)).toContain("admin@example.com");
  if (mongo)
    expect(await read(`/api/v1/databases/notes/tables/${mongo.name}/notes/rows`, token)).toContain(
      "a document",
    );

  expect(await studio.stop()).toBe(0);
  expect(existsSync(join(image.dataFolder, "postgres/postmaster.pid"))).toBe(false);
}

test("the packed package installs and reaches a real query, and its demo and the image's commands run", {
  timeout: INSTALL_TIMEOUT_MS,
}, async () => {
  const destination = createProject();
  const [{ filename }] = JSON.parse(
    (await exec("npm", ["pack", "--json", "--pack-destination", destination], packageRoot)).stdout,
  );
  const cwd = await expectWorkingInstall(join(destination, filename));
  const demo = await startStudio(["--demo"], {
    cwd,
    command: [join(cwd, "node_modules/.bin/studio")],
  });
  onTestFinished(() => demo.stop());
  expect((await demo.api("/databases/staging/migrations")).body.pending).toEqual([
    "0007_product_reviews",
  ]);
  await demo.stop();
  expectEveryImportInstalled(cwd);
  await expectWorkingKnex(cwd);
  await expectWorkingTesting(cwd);
  await expectWorkingSqlite(cwd);
  if (process.platform !== "win32") await expectWorkingImage(join(cwd, "node_modules"));
});

// It builds the whole app a second time, which takes minutes, so it has a command of its own: npm
// run test:git-install.
test.runIf(process.env.npm_lifecycle_event === "test:git-install")(
  "a git URL installs too",
  { timeout: INSTALL_TIMEOUT_MS },
  async () => {
    const repository = createProject();
    const { stdout } = await exec(
      "git",
      ["ls-files", "-z", "--cached", "--others", "--exclude-standard"],
      packageRoot,
    );
    for (const file of stdout
      .split("\0")
      .filter((name) => name && existsSync(join(packageRoot, name))))
      cpSync(join(packageRoot, file), join(repository, file));
    for (const command of [
      "init -q",
      "add -A",
      "-c user.name=test -c user.email=test@example.com commit -qm test",
    ])
      await exec("git", command.split(" "), repository);
    await expectWorkingInstall(`git+${pathToFileURL(repository)}`);
  },
);
