import { Long, MongoClient } from "mongodb";
import { expect, onTestFinished, test } from "vitest";
import { createMongoDatabase, lacksMongo } from "../test/support/mongodb";
import { startProxy } from "../test/support/proxy";
import { instrument } from "./index";

test.skipIf(lacksMongo)(
  "a MongoClient's pool, commands and repeats are measured, without their values",
  async () => {
    const server = await createMongoDatabase();
    const proxy = await startProxy(server.url);
    const client = instrument(
      new MongoClient(proxy.url, { maxPoolSize: 2, directConnection: true, retryReads: false }),
      {
        studio: false,
      },
    );
    onTestFinished(async () => {
      proxy.close();
      await client.close();
      await server.stop();
    });
    const gauges = () =>
      Object.fromEntries(client.$metrics.json().gauges.map(({ key, value }) => [key, value]));
    const users = client.db().collection("users");
    await users.insertOne({ name: "SECRET" });
    for (let id = 0; id < 12; id++)
      await users.findOne({ id: Long.fromInt(id), name: { $in: ["SECRET", "b"] } });
    const report = client.$metrics.report();
    expect(report.shapes).toMatchObject([
      { shape: "find users {id: ?, name: {$in: [?]}}", calls: 12, repeats: 1 },
      { shape: "insert users", calls: 1 },
    ]);
    expect(JSON.stringify(report)).not.toContain("SECRET");

    await Promise.all([users.findOne({}), users.findOne({}), users.findOne({})]);
    await expect.poll(() => gauges().pool_idle_connections).toBe(2);
    proxy.faults.stalled = true;
    const reads = Promise.allSettled(Array.from({ length: 5 }, () => users.findOne({})));
    await expect
      .poll(gauges)
      .toMatchObject({ pool_active_connections: 2, pool_wait_count: 3, pool_max_connections: 2 });
    proxy.faults.stalled = false;
    proxy.cut();
    await reads;
    await expect.poll(gauges).toMatchObject({ pool_active_connections: 0, pool_wait_count: 0 });
  },
);

test.skipIf(lacksMongo).each([
  ["its connections", false],
  ["events, if its connections are unlike ours", true],
])("a command is counted once, by %s", async (_, isUnlike) => {
  const server = await createMongoDatabase();
  const client = new MongoClient(server.url, { maxPoolSize: 1 });
  onTestFinished(() => client.close().then(server.stop));
  await client.db().command({ ping: 1 });
  if (isUnlike) {
    // Hidden only while the library first looks.
    const [connection] = [...client.topology.s.servers.values()][0].pool.connections;
    connection.sendCommand = undefined;
    instrument(client, { studio: false });
    client.once("connectionCheckedOut", () => delete connection.sendCommand);
  }
  const { $metrics } = instrument(client, { studio: false });
  await client.db().collection("a").findOne({ b: 1 });
  await expect(client.db().command({ noSuchCommand: 1 })).rejects.toThrow("no such command");
  expect($metrics.report().shapes.toSorted((a, b) => a.errors - b.errors)).toMatchObject([
    { shape: "find a {b: ?}", calls: 1, errors: 0 },
    { shape: "noSuchCommand", calls: 1, errors: 1 },
  ]);
  expect(client.monitorCommands).toBe(isUnlike);
});
