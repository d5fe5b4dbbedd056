import { expect, test } from "vitest";
import { connect, createDatabase, query } from "../../../../test/support/database";
import { failure } from "../../../../test/support/engine";
import { migrationProject, sqlFolder } from "../../../../test/support/migrating";
import { lacksPgBouncer, startPgBouncer } from "../../../../test/support/pgbouncer";
import { startRenumberingProxy } from "../../../../test/support/renumbering-proxy";
import { runScript } from "../../../../test/support/reviewing";

test("a proxy that announces its own process id but shares no backend is used, also through --db", async () => {
  const { run, witness, tables } = await migrationProject(sqlFolder({ 1: "CREATE TABLE a ()" }));
  const url = await startRenumberingProxy(witness.url);
  const client = await connect(url);
  expect(client.processID).toBe(-7);
  await client.end();
  expect(
    (await run(`migration apply --no-rehearse --db ${url}`, { DIRECT_URL: url })).json,
  ).toMatchObject({
    applied: ["1"],
  });
  await runScript(url, "CREATE TABLE b ()");
  expect(await tables()).toEqual(["a", "b"]);
});

test.skipIf(lacksPgBouncer).each([
  ["default_pool_size = 1", 1],
  ["server_round_robin = 0", 3],
  ["server_round_robin = 1", 2],
  ["server_round_robin = 1", 3],
])(
  "PgBouncer in transaction mode is refused with %s and %i idle backends",
  async (setting, backends) => {
    const witness = await createDatabase();
    const url = await startPgBouncer(witness.url, setting);
    const clients = await Promise.all(Array.from({ length: backends }, () => connect(url)));
    await Promise.all(clients.map((client) => client.query("BEGIN")));
    await Promise.all(clients.map((client) => client.query("COMMIT").then(() => client.end())));
    expect(await failure(runScript(url, "CREATE TABLE a ()"))).toMatchObject({
      code: "direct_url_needed",
      fix: expect.stringContaining("--db"),
    });
    expect(await witness.value("SELECT to_regclass('a')")).toBeNull();
  },
);

test.skipIf(lacksPgBouncer)("PgBouncer in session mode is used", async () => {
  const url = await startPgBouncer((await createDatabase()).url, "pool_mode = session");
  await runScript(url, "CREATE TABLE a ()");
  expect(await query(url, "SELECT to_regclass('a')")).toEqual([["a"]]);
});
