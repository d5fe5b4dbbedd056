import { MongoClient } from "mongodb";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { changeUrl, connect, createDatabase, query, uniqueName } from "../../test/support/database";
import { marked, studioWith } from "../../test/support/databases-here";
import { failure } from "../../test/support/engine";
import { lacksMongod, sharedMongod } from "../../test/support/mongod";
import { lacksPgBouncer, startPgBouncer } from "../../test/support/pgbouncer";
import { startServer } from "../../test/support/server";
import { monitorOf } from "../monitoring/monitor";
import { readSessions, stopSession } from "../operations/activity";
import { endTransaction, runQuery } from "../operations/console";
import { checkHealth } from "../operations/health";
import { listTables } from "../operations/tables";

const NAMES = Array.from({ length: 10 }, (_, index) => `shop${index}`);

// A server of its own, since these tests count its queries and fill it up.
let server: Awaited<ReturnType<typeof startServer>>;
let admin: string;
beforeAll(async () => {
  server = await startServer({ settings: { max_connections: "30", autovacuum: "off" } });
  admin = server.url("postgres");
  await query(admin, "CREATE EXTENSION pg_stat_statements");
  await query(admin, "CREATE ROLE plain LOGIN PASSWORD 'secret'");
  for (const name of NAMES) await query(admin, `CREATE DATABASE ${name} STRATEGY FILE_COPY`);
});
afterAll(() => server.stop());

const asPlain = (url: string) => changeUrl(url, { username: "plain", password: "secret" });

async function studioOn(names: string[], { urlOf = (name) => server.url(name), pool = {} } = {}) {
  const { url, connections } = marked(admin);
  const here = await studioWith(
    Object.fromEntries(names.map((name) => [name, { url: url(urlOf(name)), pool }])),
  );
  const monitor = (name: string) => monitorOf(here.studio.databases.get(name));
  /** The sampler waits only briefly for a source, so a slow one's answer is waited for here. */
  async function sample(seconds = 1) {
    for (let second = 0; second < seconds; second++) {
      await here.sample();
      await Promise.all(names.map((name) => monitor(name).server.ask(Infinity, Promise.reject)));
    }
  }
  const latest = (name: string) => monitor(name).server.latest;
  const run = (database: string, sql: string, input = {}) =>
    runQuery(here.caller, { database, sql, ...input });
  return { ...here, connections, sample, latest, run };
}

async function holdConnection(url: string, sql = "SELECT 1") {
  const client = await connect(url);
  onTestFinished(() => client.end());
  await client.query(sql);
  return client;
}

describe("PostgreSQL's sampler", () => {
  test("ten databases cost one query a second, on one connection", async () => {
    const { sample, connections, latest } = await studioOn(NAMES);
    await sample(2);
    await query(admin, "SELECT pg_stat_statements_reset()");
    await sample(5);
    const calls = await query(
      admin,
      `SELECT sum(calls) FROM pg_stat_statements WHERE query LIKE '%AS viewpoint%'`,
    );
    expect(calls).toEqual([["5"]]);
    expect(NAMES.map((name) => latest(name).error)).toEqual(NAMES.map(() => null));
    await expect.poll(connections).toHaveLength(1);
  });

  test("each database keeps its own figures", async () => {
    const { sample, latest } = await studioOn(["shop0", "shop1", "shop2"]);
    await sample(2);
    const rollbacks = (name) => latest(name).value.details.counters.rollbacks;
    const before = { shop1: rollbacks("shop1"), shop2: rollbacks("shop2") };
    await query(server.url("shop2"), "BEGIN; SELECT 1 / 0").catch(() => undefined);
    await holdConnection(server.url("shop1"), "SELECT pg_advisory_lock(1)");
    const waiter = await holdConnection(server.url("shop1"));
    waiter.query("SELECT pg_advisory_lock(1)").catch(() => undefined);
    await expect
      .poll(async () => {
        await sample();
        const stalled = (name) => latest(name).value.details.stalled;
        return [stalled("shop1"), stalled("shop2"), rollbacks("shop2") > before.shop2];
      })
      .toEqual([1, 0, true]);
    expect(latest("shop1").value.here).toBeGreaterThanOrEqual(2);
    expect(latest("shop2").value.here).toBeLessThan(2);
  });

  test("a role is never shown what only another role may see", async () => {
    await holdConnection(server.url("shop3"), "BEGIN");
    const urlOf = (name) => (name === "shop0" ? server.url(name) : asPlain(server.url(name)));
    const { sample, latest, connections } = await studioOn(["shop0", "shop1", "shop2"], { urlOf });
    await sample(3);
    const seenFrom = (name) =>
      latest(name).value.details.groups.find(({ database }) => database === "shop3");
    expect(seenFrom("shop0")).toMatchObject({ idleInTransaction: 1, hidden: 0 });
    expect(seenFrom("shop1")).toMatchObject({ idleInTransaction: 0, hidden: 1 });
    expect(seenFrom("shop2")).toMatchObject({ idleInTransaction: 0, hidden: 1 });
    await expect.poll(connections).toHaveLength(2);
  });

  test.each([
    ["DROP DATABASE {db} WITH (FORCE)", "no_such_database"],
    ["ALTER DATABASE {db} RENAME TO {db}_old", "no_such_database"],
    ["REVOKE CONNECT ON DATABASE {db} FROM PUBLIC", "access_denied"],
  ])("after %s, that database alone is down", async (sql, code) => {
    const { name } = await createDatabase("", admin);
    const urlOf = (database) => asPlain(server.url(database));
    const { sample, latest, studio, connections } = await studioOn(["shop0", name], { urlOf });
    // So that it is the other one whose connection is shared.
    await studio.databases.get("shop0").activity.readServer(0);
    await sample(2);
    await expect.poll(connections).toEqual(["shop0"]);
    await query(admin, sql.replaceAll("{db}", name));
    await sample();
    expect(latest(name).error?.code).toBe(code);
    expect(latest("shop0").error).toBeNull();
  });

  test("the others go on when the database whose connection they share is removed", async () => {
    const names = ["shop0", "shop1", "shop2"];
    const { sample, latest, studio, connections } = await studioOn(names);
    await studio.databases.get("shop0").activity.readServer(0);
    await sample(2);
    await studio.databases.remove(names.shift());
    await sample(2);
    expect(names.map((name) => latest(name).error)).toEqual([null, null]);
    await expect.poll(connections).toEqual([expect.stringMatching(/shop[12]/)]);
  });

  test("on a full server, every database's sessions can still be seen and stopped", async () => {
    const { sample, studio, caller, connections } = await studioOn(["shop0", "shop1"]);
    await studio.databases.get("shop0").activity.readServer(0);
    await sample(2);
    await expect.poll(connections).toEqual(["shop0"]);
    const culprit = await holdConnection(server.url("shop1"), "BEGIN");
    while (await holdConnection(server.url("shop2")).catch(() => undefined));
    const database = "shop1";
    const only = "reachability,connections,idle-transactions";
    const { checks } = await checkHealth(caller, { database, only });
    expect(checks.map(({ status }) => status)).toEqual([
      expect.not.stringMatching("fail"),
      "fail",
      "ok",
    ]);
    const { sessions } = await readSessions(caller, { database });
    expect(sessions.map(({ id }) => id)).toEqual([String(culprit.processID)]);
    const [{ id, startedAt }] = sessions;
    await stopSession(caller, { database, id, startedAt, how: "terminate" });
    await expect(culprit.query("SELECT pg_sleep(10)")).rejects.toThrow();
  });

  test.skipIf(lacksPgBouncer)("through a pooler, each database's own queue is tried", async () => {
    const pooled = await startPgBouncer(admin);
    const urlOf = (name) => changeUrl(pooled, { pathname: name });
    const { sample } = await studioOn(["shop0", "shop1", "shop2"], { urlOf });
    await sample(2);
    await query(admin, "SELECT pg_stat_statements_reset()");
    await sample(2);
    const sql = `SELECT sum(calls) FROM pg_stat_statements WHERE query LIKE '%AS viewpoint%' GROUP BY dbid`;
    expect(await query(admin, sql)).toEqual([["2"], ["2"], ["2"]]);
  });
});

describe("PostgreSQL's connection budget", () => {
  test("ten busy databases hold no more than two pools' connections", async () => {
    const { run } = await studioOn(NAMES, { pool: { max: 2, acquireTimeoutMs: 60_000 } });
    const count = `SELECT count(*) FROM pg_stat_activity, pg_sleep(0.02)
      WHERE application_name = current_setting('application_name') AND query LIKE '%pg_sleep%'`;
    const outcomes = await Promise.all([...NAMES, ...NAMES].map((name) => run(name, count)));
    expect(
      Math.max(...outcomes.map(({ results }) => Number(results[0].rows[0][0]))),
    ).toBeLessThanOrEqual(4);
  });

  test("idle connections make room for another database", async () => {
    const { caller, connections } = await studioOn(NAMES, { pool: { max: 1 } });
    for (const database of NAMES) await listTables(caller, { database });
    await expect.poll(connections).toHaveLength(2);
    expect(await connections()).toContain("shop9");
  });

  test("pool.max still limits each database, which cannot use up the server's budget", async () => {
    const pool = { max: 1, acquireTimeoutMs: 1500 };
    const { run, caller } = await studioOn(["shop0", "shop1", "shop2"], { pool });
    const begin = (name) => run(name, "BEGIN; SELECT 1", { hold: true });
    const first = await begin("shop0");
    await begin("shop1");
    const [own, shared] = await Promise.all([failure(begin("shop0")), failure(begin("shop2"))]);
    expect(own).toMatchObject({ code: "pool_timeout", why: expect.stringContaining("All 1 conn") });
    expect(shared).toMatchObject({ code: "pool_timeout", why: expect.stringContaining("share 2") });
    expect((await listTables(caller, { database: "shop2" })).tables).toEqual([]);

    const waiting = begin("shop2");
    await endTransaction(caller, { database: "shop0", id: first.transaction.id, ending: "commit" });
    expect((await waiting).writes).toBe("open");
  });
});

describe.skipIf(lacksMongod)("MongoDB", () => {
  async function mongoStudio(count: number) {
    const base = await sharedMongod();
    const appName = uniqueName("studio");
    const witness = await new MongoClient(base).connect();
    onTestFinished(() => witness.close());
    const names = Array.from({ length: count }, () => uniqueName("shop"));
    const urlOf = (name) => changeUrl(base, { pathname: name, search: `appName=${appName}` });
    const here = await studioWith(
      Object.fromEntries(names.map((name) => [name, { url: urlOf(name) }])),
    );
    const connections = () =>
      witness
        .db("admin")
        .aggregate([
          { $currentOp: { allUsers: true, idleConnections: true } },
          { $match: { appName } },
        ])
        .toArray();
    return { ...here, names, witness, connections };
  }

  test("ten databases share one pool and one reading, and list their own collections", async () => {
    const { studio, caller, names, witness, connections } = await mongoStudio(10);
    await witness.db(names[3]).collection("only_here").insertOne({});
    onTestFinished(() => witness.db(names[3]).dropDatabase());
    const lists = await Promise.all(names.map((database) => listTables(caller, { database })));
    expect(lists.map(({ tables }) => tables.length)).toEqual([0, 0, 0, 1, 0, 0, 0, 0, 0, 0]);
    // The pool's five, and the two with which the driver watches the server.
    expect((await connections()).length).toBeLessThanOrEqual(7);

    const sent: string[] = [];
    const { client } = studio.databases.get(names[0]).state.get({ name: "connections" })[0]
      .connections.monitor;
    client.onClient.push((created) => Object.assign(created, { monitorCommands: true }));
    (await client.connected()).on("commandStarted", ({ commandName }) => sent.push(commandName));
    for (const round of [1, 2, 3])
      await Promise.all(studio.databases.all().map(({ activity }) => activity.readServer(round)));
    expect(sent.filter((name) => name === "serverStatus")).toHaveLength(3);
  });

  test("the connections leave with the last database", async () => {
    const { studio, caller, names, connections } = await mongoStudio(2);
    await listTables(caller, { database: names[0] });
    await studio.databases.remove(names[0]);
    expect((await listTables(caller, { database: names[1] })).tables).toEqual([]);
    await studio.databases.remove(names[1]);
    await expect.poll(connections).toEqual([]);
  });
});
