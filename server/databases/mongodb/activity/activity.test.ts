import { describe, expect, test } from "vitest";
import { failure, open, openMongo } from "../../../../test/support/engine";
import { adminServer, member } from "../../../../test/support/mongo-admin";
import { lacksMongo, realMongoUrl } from "../../../../test/support/mongodb";
import { allMetrics } from "../../../monitoring/exposition";
import { monitorOf } from "../../../monitoring/monitor";

async function watched() {
  const admin = adminServer();
  const { witness, database } = await openMongo(
    { responders: [admin.responder] },
    { name: crypto.randomUUID() },
  );
  return {
    admin,
    witness,
    database,
    activity: database.activity,
    orders: `${witness.name}.orders`,
  };
}

async function tick(database) {
  const monitor = monitorOf(database);
  await monitor.server.ask(0, database.activity.readServer);
  await monitor.tick(database, Date.now(), { forMs: 0, recoverMs: 0, waitMs: 1000 });
  const { counters, gauges } = allMetrics([database]);
  return {
    ...monitor.state,
    metrics: Object.fromEntries([...counters, ...gauges].map((one) => [one.key, one.value])),
  };
}

describe.skipIf(lacksMongo)("monitoring", () => {
  test("the server's connections and totals are read, and the studio's commands are timed", async () => {
    const { database } = await openMongo(
      realMongoUrl ? {} : { responders: [adminServer().responder] },
    );
    const { max, active, idle, details } = await database.activity.readServer();
    expect(max).toBeGreaterThan(active + idle);
    expect(Object.keys(details.counters)).toEqual(
      expect.arrayContaining(["finds", "inserts", "readSeconds"]),
    );
    const { histograms } = database.activity.readPoolMetrics();
    expect(
      histograms.find(({ key }) => key === "query_total_elapsed_time_ms").value.count,
    ).toBeGreaterThan(1);
  });

  test("with little more than ping it is reachable, and nothing unknown is a zero or an alarm", async () => {
    const { witness, database } = await openMongo({ bare: true });
    const reading = await database.activity.readServer();
    expect(reading).toMatchObject({
      active: null,
      idle: null,
      max: null,
      version: expect.stringMatching(/^\d/),
    });
    expect(database.activity.readPool()).toEqual({ busy: 1, idle: 0, waiting: 0, max: 5 });
    const { point, metrics, ...state } = await tick(database);
    expect(state).toMatchObject({ diagnoses: [], alerts: [], counters: [] });
    expect(state.limited).toEqual({ why: "This server does not offer serverStatus.", fix: "" });
    expect(Object.keys(point.server)).toEqual(["latencyMs"]);
    expect(metrics.studio_database_up).toBe(1);
    expect(Object.keys(metrics).filter((key) => key.startsWith("studio_server"))).toEqual([]);
    expect(witness.proxy.commands.filter((command) => command.serverStatus)).toHaveLength(1);
    expect(await database.activity.readSessions()).toEqual({
      sessions: [],
      unavailable: { why: "This server does not offer currentOp.", fix: "" },
    });
  });

  test("a full server and waits for locks are diagnosed in MongoDB's terms, and lag is exposed", async () => {
    const { admin, database, orders } = await watched();
    Object.assign(admin, {
      queued: 1,
      members: [member("a:1", "PRIMARY"), member("b:1", "SECONDARY", 4)],
    });
    Object.assign(admin.connections, { current: 95, available: 5 });
    admin.start(1, orders, 9, { waitingForLock: true });
    await monitorOf(database).readSessions(database);
    const { diagnoses, point, metrics } = await tick(database);
    expect(point.server).toMatchObject({ active: 3, idle: 92, max: 100 });
    expect(diagnoses.map(({ title }) => title)).toEqual([
      "The server is nearly full",
      "Waiting for locks",
    ]);
    expect(diagnoses.map(({ summary, fix }) => summary + fix).join()).not.toMatch(/pooler|ada@/);
    expect(metrics.studio_server_replication_lag_seconds).toBe(4);
    expect(metrics).toHaveProperty("studio_server_finds_total");
    expect(metrics).not.toHaveProperty("studio_server_deadlocks_total");
  });

  test("a full pool shows who waits, and is not taken for an outage", async () => {
    let release: (value: undefined) => void;
    const released = new Promise<undefined>((resolve) => (release = resolve));
    const { witness } = await openMongo({
      responders: [({ command }) => (command.count ? released : undefined)],
    });
    await witness.db.collection("t").insertOne({});
    const { activity, rows } = open(witness.url, { pool: { max: 2 } });
    const { version } = await activity.readServer();
    const counts = [1, 2, 3].map(() =>
      rows.count(witness.table("t"), { filters: [], search: "" }, false),
    );
    await expect.poll(() => activity.readPool()).toEqual({ busy: 2, idle: 0, waiting: 1, max: 2 });
    const reading = await activity.readServer();
    expect(reading).toMatchObject({
      version,
      max: null,
      details: { limited: { why: expect.stringMatching(/busy/) } },
    });
    release(undefined);
    await Promise.all(counts);
  });

  test("only clients' operations on this database are listed, the longest first and without secrets", async () => {
    const { admin, activity, witness, orders } = await watched();
    admin.start(1, orders, 2);
    admin.start("shard0:2", orders, 30, { command: { createUser: "x", pwd: "hunter2" } });
    admin.start(3, `${witness.name}2.orders`, 5);
    admin.start(4, orders, 5, { client: undefined });
    const { sessions, limited } = await activity.readSessions();
    expect(limited).toBeUndefined();
    expect(sessions).toMatchObject([
      { id: "shard0:2", query: '{ createUser: "x", pwd: "***" }' },
      {
        id: "1",
        user: "app",
        plan: "COLLSCAN",
        query: '{ find: "orders", filter: { email: "ada@example.com" } }',
      },
    ]);
  });

  test("a kill reaches only the operation that was listed", async () => {
    const { admin, activity, orders } = await watched();
    admin.start(7, orders, 60);
    const [{ id, startedAt }] = (await activity.readSessions()).sessions;
    const kill = (others = {}) => activity.stopSession({ id, startedAt, how: "cancel", ...others });
    const [listed] = admin.operations.splice(0);
    admin.start(7, orders, 1);
    admin.start(8, "other.orders", 60, { began: listed.began });
    for (const others of [{}, { id: "8" }, { startedAt: "soon" }])
      expect((await failure(kill(others))).code).toBe("conflict");
    expect(admin.operations).toHaveLength(2);
    admin.operations = [listed];
    await kill();
    expect(admin.operations).toEqual([]);
  });

  test("a user without privileges sees its own operations, and is told the grants", async () => {
    const { admin, activity, orders } = await watched();
    admin.forbidden = ["serverStatus", "currentOp", "killOp"];
    admin.start(1, orders, 5);
    admin.start(2, orders, 5, { own: true });
    expect((await activity.readServer()).details.limited.fix).toContain('role: "clusterMonitor"');
    const { sessions, limited } = await activity.readSessions();
    expect([sessions.map(({ id }) => id), limited.why]).toEqual([
      ["2"],
      expect.stringContaining("inprog"),
    ]);
    admin.forbidden = ["killOp"];
    const other = (await activity.readSessions()).sessions.find(({ id }) => id === "1");
    expect(await failure(activity.stopSession({ ...other, how: "cancel" }))).toMatchObject({
      code: "missing_privilege",
      why: expect.stringContaining("killop"),
    });
  });
});
