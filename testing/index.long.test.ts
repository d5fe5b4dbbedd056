import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { startStudio } from "../test/support/command";
import { changeUrl, createDatabase, query } from "../test/support/database";
import { endKeepers, throwawayProject } from "../test/support/throwaway";

afterAll(endKeepers);

const HISTORY = {
  "migrations/001_users.sql": `CREATE ROLE app; CREATE TABLE users (id serial PRIMARY KEY, name text);
    CREATE TABLE built AS SELECT random()::text AS mark;
    DO $$BEGIN EXECUTE format('ALTER DATABASE %I SET timezone = ''Asia/Tokyo''', current_database()); END$$;`,
  "migrations/002_posts.sql": "CREATE TABLE posts (id int);",
};

describe("in a project with no configuration", () => {
  const project = throwawayProject({
    ...HISTORY,
    "seed.sql": "INSERT INTO users (name) VALUES ('sql');",
    "seed.ts": `import pg from "pg";
      const pool: pg.Pool = new pg.Pool({ connectionString: process.env.DATABASE_URL });
      pool.query("INSERT INTO users (name) VALUES ('script')").then(() => pool.end());`,
    "bad.sql": "INSERT INTO nowhere VALUES (1);",
  });

  test("parallel processes get isolated copies of one template", async () => {
    const work = `const db = await createTestDatabase();
      await rows(db, "INSERT INTO users (name) VALUES ('a')");
      const [seen] = await rows(db, "SELECT mark, (SELECT count(*) FROM users), current_setting('timezone') FROM built");
      await db[Symbol.asyncDispose]();
      await db.drop();
      return { url: db.url, seen, after: await rows(db, "SELECT 1").catch((error) => error.code) };`;
    const results = await Promise.all([1, 2, 3].map(() => project.evaluate(work)));
    expect(new Set(results.map(({ url }) => url)).size).toBe(3);
    for (const result of results)
      expect(result).toMatchObject({
        seen: [results[0].seen[0], "1", "Asia/Tokyo"],
        after: "3D000",
      });
  });

  test("seeds, each run once, and again when changed", async () => {
    const result = await project.evaluate(`
      let calls = 0;
      const byFunction = (url) => (calls++, rows({ url }, "INSERT INTO users (name) VALUES ('function')"));
      const names = (seed) => createTestDatabase({ seed }).then((db) => rows(db, "SELECT name FROM users"), (error) => error.message);
      const found = await Promise.all(["seed.sql", "seed.ts", byFunction, byFunction, undefined].map(names));
      fs.writeFileSync("seed.sql", "INSERT INTO users (name) VALUES ('new');");
      return { found: [...found, await names("seed.sql")].map(String), calls, bad: await names("bad.sql"), missing: await names("no.sql"),
        typo: await createTestDatabase({ sead: "x" }).catch((error) => error.message) };`);
    expect(result).toEqual({
      found: ["sql", "script", "function", "function", "", "new"],
      calls: 1,
      bad: expect.stringMatching(/seed .*bad.sql failed.*"nowhere" does not exist/s),
      missing: expect.stringContaining("no.sql does not exist"),
      typo: expect.stringContaining('"sead" is not an option'),
    });
  });

  test("scratch create, list and drop, as a running studio sees them", async () => {
    const studio = await startStudio([], { cwd: project.cwd, env: project.variables });
    const shown = async () => (await studio.api("/databases")).body.databases;
    try {
      const { name, url } = JSON.parse(
        (
          await project.studio(
            "scratch",
            "create",
            "--to",
            "001_users",
            "--seed",
            "seed.ts",
            "--json",
          )
        ).stdout,
      );
      expect(await query(url, "SELECT name, to_regclass('posts') AS posts FROM users")).toEqual([
        ["script", null],
      ]);
      await expect(query(changeUrl(url, { password: "guess" }), "SELECT 1")).rejects.toThrow(
        "password authentication failed",
      );
      expect(statSync(project.keeperFolder()).mode & 0o777).toBe(0o700);
      const { databases } = JSON.parse((await project.studio("scratch", "list", "--json")).stdout);
      expect(databases).toMatchObject([{ name, url, isKept: true }]);
      await expect.poll(shown).toMatchObject([{ name, throwaway: true, removable: false }]);
      expect((await project.studio("scratch", "drop", name)).code).toBe(0);
      await expect.poll(shown).toEqual([]);
      expect(await project.studio("scratch", "drop", name)).toMatchObject({
        code: 1,
        stderr: expect.stringContaining("not_found"),
      });
    } finally {
      await studio.stop();
    }
  });

  test("scratch run passes on the exit code and signals, and leaves nothing", async () => {
    const run = (code: string) =>
      project.start([
        ...project.command,
        "scratch",
        "run",
        "--",
        "node",
        "-e",
        code,
        "--",
        "--json",
      ]);
    const ended = await run(
      "console.log(process.env.DATABASE_URL, process.argv[1]); process.exit(7)",
    ).ended;
    expect(ended).toMatchObject({
      code: 7,
      stdout: expect.stringMatching(/^postgresql:\S+ --json\n$/),
    });
    await expect(query(ended.stdout.split(" ")[0], "SELECT 1")).rejects.toThrow();

    const waiting = run("console.log('up'); setInterval(() => {}, 1000)");
    await expect.poll(() => waiting.output.stdout).toContain("up");
    waiting.child.kill("SIGTERM");
    expect((await waiting.ended).code).toBe(143);
    await expect.poll(project.leftovers).toEqual([]);
  });

  test("nothing is left after the runner, the keeper, or all of them are killed", async () => {
    const kill = (pid: number) => process.kill(pid, "SIGKILL");
    async function holding() {
      const running = project.start(
        project.script(
          "await createTestDatabase(); console.log('up'); setInterval(() => {}, 1000);",
        ),
      );
      await expect.poll(() => running.output.stdout, { timeout: 60_000 }).toContain("up");
      return running.child;
    }
    const first = await holding();
    const watchdogs = project.processes().filter((line) => line.includes("sluice-watchdog"));
    const abandoned = project.leftovers().filter((name) => name.startsWith("sluice-"));
    for (const pid of [
      ...watchdogs.map((line) => Number.parseInt(line, 10)),
      project.keeperPid(),
      first.pid,
    ])
      kill(pid);

    const second = await holding();
    for (const name of abandoned)
      await expect.poll(() => project.leftovers().join()).not.toContain(name);
    kill(project.keeperPid());
    await expect.poll(project.leftovers).toEqual([]);
    second.kill();

    kill((await holding()).pid);
    await expect.poll(project.leftovers).toEqual([]);
  });
});

describe("with migrations that are code", () => {
  test("a failure is remembered until it is mended, and the real database is never reached", async () => {
    const real = await createDatabase();
    const reachReal = `const client = new (require("pg").Client)(${JSON.stringify(real.url)});
      await client.connect(); await client.query("CREATE TABLE touched ()"); await client.end();`;
    const project = throwawayProject(
      {
        ".env": `DATABASE_URL=${real.url}\nOTHER_URL=${real.url}\nDB_PORT=${new URL(real.url).port}`,
        "knexfile.js": `require("dotenv").config({ override: true, quiet: true });
          module.exports = { development: { client: "pg", connection: process.env.DATABASE_URL } };`,
        "migrations/1_a.js": `exports.up = async () => { require("fs").appendFileSync("runs", "x"); ${reachReal} }; exports.down = () => {};`,
        "literal.js": `module.exports = async () => { ${reachReal} };`,
        "dotenv.js": `require("dotenv").config({ override: true });
          module.exports = () => new (require("pg").Pool)({ connectionString: process.env.OTHER_URL }).query("CREATE TABLE touched ()");`,
      },
      ["code-migrations"],
    );
    const result = await project.evaluate(
      `const tables = (seed) => createTestDatabase({ seed }).then((db) => rows(db, "SELECT tablename FROM pg_tables WHERE tablename IN ('a', 'touched') ORDER BY 1"), (error) => error.message).then(String);
      const failures = [...await Promise.all([tables(), tables()]), await tables()];
      fs.writeFileSync("migrations/1_a.js", 'exports.up = (knex) => knex.raw("CREATE TABLE a ()"); exports.down = () => {};');
      const { url, env } = await createTestDatabase();
      return { failures, isRedirected: env.OTHER_URL === url && env.DB_PORT === new URL(url).port, mended: await tables(), literal: await tables("literal.js"), dotenv: await tables("dotenv.js"),
        byFunction: await tables(() => rows({ url: ${JSON.stringify(real.url)} }, "CREATE TABLE touched ()")) };`,
      { NODE_ENV: "test" },
    );
    expect(result).toEqual({
      failures: Array(3).fill(expect.stringMatching(/1_a\.js.*refused/s)),
      isRedirected: true,
      mended: "a",
      literal: expect.stringContaining("was refused"),
      dotenv: "a,touched",
      byFunction: expect.stringContaining("was refused"),
    });
    expect(readFileSync(join(project.cwd, "runs"), "utf8")).toBe("x");
    expect(
      await query(real.url, "SELECT tablename FROM pg_tables WHERE schemaname = 'public'"),
    ).toEqual([]);
  });
});
