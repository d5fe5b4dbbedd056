import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { change, failure, open, openMongo, page } from "../../../../test/support/engine";
import { healthOf, tick } from "../../../../test/support/mongo-health";
import { type Mongod, onServer, startMongod } from "../../../../test/support/mongod";
import { lacksMongo, withOptions } from "../../../../test/support/mongodb";
import { watchHere } from "../../../../test/support/monitoring-here";

// The tests follow one set through its life, so their order matters.
describe.skipIf(lacksMongo)("a replica set of a primary, a secondary and an arbiter", () => {
  let primary: Mongod;
  let secondary: Mongod;
  let arbiter: Mongod;
  let serverUrl: string;
  const run = (server, command) =>
    onServer(server.host, (client) => client.db("admin").command(command));
  const states = async () =>
    (await run(primary, { replSetGetStatus: 1 })).members.map(({ stateStr }) => stateStr).join();
  const settled = () => expect.poll(states, { timeout: 90_000 }).toBe("PRIMARY,SECONDARY,ARBITER");
  const briefly = (url: string) => withOptions(url, "serverSelectionTimeoutMS=1500");

  beforeAll(async () => {
    const start = () => startMongod(["--replSet=rs0", "--oplogSize=50"]);
    [primary, secondary, arbiter] = await Promise.all([start(), start(), start()]);
    serverUrl = `mongodb://${primary.host},${secondary.host}/?replicaSet=rs0`;
  });
  afterAll(() => Promise.all([primary, secondary, arbiter].map((server) => server?.stop())));

  test("before it is initiated, the error says so", async () => {
    expect((await failure(open(briefly(serverUrl)).catalog.listTables())).fix).toContain(
      "rs.initiate()",
    );
    const members = [
      { _id: 0, host: primary.host },
      { _id: 1, host: secondary.host, priority: 0, votes: 0 },
      { _id: 2, host: arbiter.host, arbiterOnly: true },
    ];
    const settings = { heartbeatIntervalMillis: 200, electionTimeoutMillis: 3000 };
    await run(primary, { replSetInitiate: { _id: "rs0", members, settings } });
    await settled();
  });

  test("a wrong replicaSet is named", async () => {
    for (const options of ["replicaSet=other", "replicaSet=other&directConnection=true"])
      expect(
        await failure(open(briefly(`${primary.url}shop?${options}`)).catalog.listTables()),
      ).toMatchObject({
        message: expect.stringContaining('is not a member of the replica set "other"'),
      });
  });

  test("a member that serves no reads is found, and a forbidden command names its privilege", async () => {
    const { witness, database } = await openMongo({ serverUrl });
    const { faults, check } = healthOf(database);
    expect(await check("replica-set")).toMatchObject({ status: "ok", findings: [] });
    await run(secondary, { replSetMaintenance: true });
    await expect.poll(() => faults("replica-set")).toEqual([`warn ${secondary.host}`]);
    await run(secondary, { replSetMaintenance: false });
    await settled();

    const forbidden = healthOf(
      open(await witness.failing(["replSetGetStatus"], { errorCode: 13 })),
    );
    for (const id of ["replica-set", "replication-lag"])
      expect(await forbidden.check(id)).toMatchObject({
        status: "skipped",
        summary: expect.stringContaining("replSetGetStatus privilege"),
        findings: [{ fix: expect.stringContaining("clusterMonitor") }],
      });
  });

  test("lag is exposed, and counts only beyond a configured delay", async () => {
    const { witness, database } = await openMongo({ serverUrl });
    const lagging = (replicationLagMs) =>
      healthOf(database).faults("replication-lag", { replicationLagMs });
    async function delayBy(secondaryDelaySecs) {
      const { config } = await run(primary, { replSetGetConfig: 1 });
      Object.assign(config.members[1], { secondaryDelaySecs });
      await run(primary, { replSetReconfig: { ...config, version: config.version + 1 } });
    }
    await run(secondary, { fsync: 1, lock: true });
    const writeAndLook = () =>
      witness.db
        .collection("t")
        .insertOne({})
        .then(() => lagging(2000));
    await expect.poll(writeAndLook).toEqual([`warn ${secondary.host}`]);
    expect(await lagging(200)).toEqual([`fail ${secondary.host}`]);
    expect(
      (await tick(database)).metrics.studio_server_replication_lag_seconds,
    ).toBeGreaterThanOrEqual(2);
    await delayBy(3600);
    expect(await lagging(200)).toEqual([]);
    await delayBy(0);
    await run(secondary, { fsyncUnlock: 1 });
  });

  test("without a primary it is browsed and watched, and takes writes again after the election", async () => {
    const { witness } = await openMongo({ serverUrl });
    const name = witness.table("t");
    await witness.db.collection("t").insertOne({ _id: 1 }, { writeConcern: { w: 2 } });
    const direct = open(`${secondary.url}${witness.name}?directConnection=true`);
    expect((await direct.rows.readPage(name, page())).rows).toHaveLength(1);
    expect((await direct.readServerLock()).why).toContain("is a secondary");

    await run(primary, { replSetStepDown: 600, secondaryCatchUpPeriodSecs: 0, force: true });
    const database = open(briefly(witness.url));
    const { check, faults } = healthOf(database);
    const insert = () =>
      database.rows.commitChanges(name, [change("insert", { values: { _id: "2" } })]);
    const sort = [{ column: "a", descending: false }];
    expect((await database.rows.readPage(name, page({ sort }))).rows).toHaveLength(1);
    expect((await database.catalog.readStructure(name)).indexes).toHaveLength(1);
    await expect
      .poll(async () => (await database.readServerLock())?.why)
      .toContain("has no primary");
    expect((await failure(insert())).message).toContain('"rs0" has no primary');
    expect(await faults("replica-set")).toEqual(["fail rs0"]);
    expect((await check("replication-lag")).status).toBe("skipped");

    await run(primary, { replSetFreeze: 0 });
    await settled();
    await expect.poll(() => database.readServerLock()).toBeNull();
    await expect.poll(insert).toEqual({ applied: 1 });
  });

  test("a member that is down is found", async () => {
    const { faults } = healthOf(open(serverUrl));
    await secondary.stop();
    await expect.poll(() => faults("replica-set")).toEqual([`fail ${secondary.host}`]);
    expect(await faults("replication-lag")).toEqual([`fail ${secondary.host}`]);
    const studio = await watchHere({ url: serverUrl });
    await studio.soon(studio.kinds).toEqual(["replication"]);
  });
});
