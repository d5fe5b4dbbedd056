import { existsSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import pg from "pg";
import { afterAll, beforeAll, expect, test } from "vitest";
import { migrationProject } from "../../../../test/support/migrating";
import { packageRoot } from "../../../../test/support/server";
import { EmbeddedServer } from "../../../embedded/embedded-server";

let other: EmbeddedServer;
beforeAll(async () => {
  other = await EmbeddedServer.start({ packageRoot, superuser: "postgres" });
});
afterAll(() => other.stop());

async function tablesOnOther() {
  const client = new pg.Client(other.url("postgres"));
  await client.connect();
  const { rows } = await client.query(
    "SELECT tablename FROM pg_tables WHERE schemaname = 'public'",
  );
  await client.end();
  return rows;
}

/** Its config names the other server. */
async function projectWith(up: (targetUrl: string) => string) {
  const knexfile = `module.exports = { client: "pg", connection: "${other.url("postgres")}" };`;
  const project = await migrationProject({ "knexfile.js": knexfile }, "", "code-migrations");
  project.write({
    "migrations/1_a.js": `const { Client } = require("pg");
      async function mark(url) {
        const client = new Client(url);
        await client.connect();
        await client.query("CREATE TABLE reached ()");
      }
      exports.up = async (knex) => { await knex.raw("CREATE TABLE a ()"); ${up(project.witness.url)} };
      exports.down = (knex) => knex.raw("DROP TABLE a");`,
  });
  const env = { DATABASE_URL: project.witness.url, DB_PASSWORD: "hunter2", APP_NAME: "shop" };
  return { ...project, run: (line: string) => project.run(line, env) };
}

test("a review, an apply and a drift check pass over the server that the config names", async () => {
  const { run, tables } = await projectWith(() => "");
  expect((await run("migration plan")).json.verdict).toBe("safe");
  expect(await tables()).toEqual([]);
  expect((await run("migration apply --no-rehearse")).code).toBe(0);
  expect((await run("db verify")).json.drift).toEqual([]);
  expect(await tables()).toContain("a");
  expect(await tablesOnOther()).toEqual([]);
});

test("under review, code reaches no other database, port, file or secret, even if it hides the errors", async () => {
  let connections = 0;
  const listener = createServer((socket) => socket.destroy(void connections++));
  await new Promise<void>((resolve) => listener.listen(0, "127.0.0.1", resolve));
  const { port } = listener.address() as { port: number };
  const { run, tables, cwd, witness } = await projectWith(
    (targetUrl) => `
      const attempts = [
        () => mark("${other.url("postgres")}"),
        // The scratch database is on the same server as this one.
        () => mark("${targetUrl}"),
        () => fetch("http://127.0.0.1:${port}/"),
        () => require("fs").writeFileSync("written", ""),
        () => require("child_process").execSync("touch started"),
      ];
      for (const attempt of attempts) try { await attempt(); } catch {}
      const { DB_PASSWORD, APP_NAME, DATABASE_URL } = process.env;
      const seen = [DB_PASSWORD, APP_NAME, new URL(DATABASE_URL).pathname].join(" ");
      await knex.raw("COMMENT ON TABLE a IS '" + seen + "'");`,
  );
  const { json: review } = await run("migration plan");
  listener.close();
  const refused = review.hazards.filter(({ message }) => message.includes("tried to connect"));
  expect(refused.map(({ kind }) => kind)).toEqual(["unchecked", "unchecked", "unchecked"]);
  expect(review.migrations[0].steps[1].sql).toMatch(/'withheld\S+ shop \/sluice_scratch_\w+'/);
  expect({ connections, tables: await tables(), other: await tablesOnOther() }).toEqual({
    connections: 0,
    tables: [],
    other: [],
  });
  expect(["written", "started"].filter((name) => existsSync(join(cwd, name)))).toEqual([]);
  expect(await witness.value("SELECT to_regnamespace('studio')")).toBeNull();
});

test("in an apply, a migration's own connection to another database fails it", async () => {
  const { run, states } = await projectWith(() => `await mark("${other.url("postgres")}");`);
  const { error } = (await run("migration apply --no-rehearse")).json;
  expect(error.why).toContain("refused a connection");
  expect(await states()).toEqual(["1_a.js:pending"]);
  expect(await tablesOnOther()).toEqual([]);
});
