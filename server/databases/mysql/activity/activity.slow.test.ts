import { createPool } from "mysql2/promise";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { instrument } from "../../../../instrument/index";
import { changeUrl } from "../../../../test/support/database";
import { failure, open } from "../../../../test/support/engine";
import { watchHere } from "../../../../test/support/monitoring-here";
import {
  createMysqlDatabase,
  forEachMysql,
  type MysqlTestDatabase,
  queryMysql,
} from "../../../../test/support/mysql";
import { eventually, holdMysql, startMysql } from "../../../../test/support/mysql-activity";
import { assertReadsNoQueries, hideQueries } from "../../../access/hide-queries";
import { ingestMetrics } from "../../../operations/ingest";
import { samplerFor } from "./sampler";
import { withoutSecrets } from "./sessions";

const INTERRUPTED = 1317;

test.each([
  ["CREATE USER a IDENTIFIED BY 'secret'", "CREATE USER a IDENTIFIED BY '***' …"],
  [
    "ALTER USER 'a'@'%' IDENTIFIED WITH 'x' BY \"secret\"",
    "ALTER USER 'a'@'%' IDENTIFIED WITH '***' …",
  ],
  ["SET PASSWORD FOR 'a' = PASSWORD('secret')", "SET PASSWORD FOR '***' …"],
  ["CHANGE MASTER TO MASTER_PASSWORD = 'secret'", "CHANGE MASTER TO MASTER_PASSWORD = '***' …"],
  ["SELECT password FROM t WHERE a = 'b'", "SELECT password FROM t WHERE a = 'b'"],
])("%s is shown as %s", (query, shown) => {
  expect(withoutSecrets(query)).toBe(shown);
});

test.each([
  "SHOW FULL PROCESSLIST",
  "SELECT * FROM information_schema./*!50000innodb_trx*/",
  "SELECT * FROM `performance_schema`.threads",
  "SHOW ENGINE /* */ INNODB STATUS",
  "SELECT * FROM sys . `session`",
  "EXPLAIN FOR CONNECTION 5",
  "SELECT * FROM mysql.slow_log",
])("a viewer may not run %s", async (sql) => {
  const viewer = { permissions: ["read"] };
  expect(await failure(() => assertReadsNoQueries(viewer, sql))).toMatchObject({
    code: "forbidden",
  });
  expect(() => assertReadsNoQueries(viewer, "SELECT * FROM session JOIN slow_log")).not.toThrow();
});

forEachMysql((server) => {
  let witness: MysqlTestDatabase;
  beforeAll(async () => {
    witness = await createMysqlDatabase(
      server,
      "CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t VALUES (1, 0), (2, 0)",
    );
  });
  const sessionOf = async ({ activity }, id) =>
    (await activity.readSessions()).sessions.find((one) => one.id === id);

  test("connections are counted by state, against the limit", async () => {
    const { activity } = open(witness.url);
    await holdMysql(witness.url);
    await holdMysql(witness.url, "BEGIN; UPDATE t SET n = 1 WHERE id = 1");
    await startMysql(witness.url, "SELECT SLEEP(30)");
    const ours = async () =>
      (await activity.readServer()).details.groups.filter(
        ({ database }) => database === witness.name,
      );
    await eventually(ours).toMatchObject([{ active: 1, idle: 1, idleInTransaction: 1, hidden: 0 }]);
    expect(await activity.readServer()).toMatchObject({
      here: 3,
      max: Number(await witness.value("SELECT @@max_connections")),
      details: { counters: { deadlocks: expect.any(Number), selects: expect.any(Number) } },
    });
  });

  test("databases share a sampler only if they log in alike", () => {
    const shared = new Map();
    const share = (key, create) => shared.get(key) ?? shared.set(key, create()).get(key);
    const of = (endpoint) =>
      samplerFor({ host: "a", user: "u", database: "one", ...endpoint }, {}, share);
    expect(of({ database: "two" })).toBe(of({}));
    expect(of({ password: "other" })).not.toBe(of({}));
  });

  test("a database that is dropped says so, though the server answers", async () => {
    const { activity } = open(changeUrl(witness.url, { pathname: "/no_such_database" }));
    expect(await failure(activity.readServer(1))).toMatchObject({ code: "no_such_database" });
  });

  test("a row lock's holder is named and diagnosed, even if it has no default database", async () => {
    const holder = await holdMysql(
      server.url,
      `BEGIN; UPDATE ${witness.name}.t SET n = 1 WHERE id = 1`,
    );
    const waiter = await startMysql(witness.url, "UPDATE t SET n = 424242 WHERE id = 1");
    const database = open(witness.url);
    await eventually(() => sessionOf(database, waiter.id)).toMatchObject({
      state: "active",
      lock: { mode: "a row lock", object: `${witness.name}.t` },
      blockedBy: [holder.id],
      transactionSeconds: expect.toSatisfy((seconds) => seconds < 60),
    });
    const studio = await watchHere({ url: witness.url });
    await eventually(() => studio.clock.advance(1000).then(studio.kinds)).toContain("lock-queue");
    const { diagnoses } = await studio.monitor();
    expect(diagnoses[0].culprit).toMatchObject({ id: holder.id, state: "idle-in-transaction" });
    expect(
      JSON.stringify(hideQueries([diagnoses, await database.activity.readSessions()])),
    ).not.toMatch(/UPDATE|424242/);
    await database.activity.stopSession({ ...diagnoses[0].culprit, how: "terminate" });
    expect(await waiter.outcome).toEqual([]);
  });

  test("a read that queues behind an ALTER is shown behind it, or the server's blindness is", async () => {
    const holder = await holdMysql(witness.url, "BEGIN; SELECT * FROM t");
    const alter = await startMysql(witness.url, "ALTER TABLE t COMMENT 'x'");
    const database = open(witness.url);
    await eventually(async () => (await sessionOf(database, alter.id)).lock).not.toBeNull();
    const reader = await startMysql(witness.url, "SELECT * FROM t");
    await eventually(async () => (await sessionOf(database, reader.id)).lock).not.toBeNull();
    const { sessions, unnamedHolders } = await database.activity.readSessions();
    const blockers = [alter, reader].map(
      ({ id }) => sessions.find((one) => one.id === id).blockedBy,
    );
    const isOn = (await witness.value("SELECT @@performance_schema")) === "1";
    expect(blockers).toEqual(isOn ? [[holder.id], [alter.id]] : [[], []]);
    expect(unnamedHolders?.why).toEqual(
      isOn ? undefined : expect.stringContaining("performance_schema is off"),
    );
  });

  test("a statement is cancelled only while it is the one that was listed, and only in this database", async () => {
    const database = open(witness.url);
    const { stopSession } = database.activity;
    await holdMysql(witness.url, "BEGIN; UPDATE t SET n = 1 WHERE id = 2");
    const slow = await startMysql(witness.url, "UPDATE t SET n = 2 WHERE id = 2");
    const stranger = await holdMysql(server.url);
    await eventually(() => sessionOf(database, slow.id)).toMatchObject({ state: "active" });
    const listed = { ...(await sessionOf(database, slow.id)), how: "cancel" };
    for (const wrong of [
      { queryStartedAt: "#0" },
      { startedAt: "1" },
      { id: `${slow.id} ` },
      { id: stranger.id, how: "terminate" },
    ])
      expect(await failure(stopSession({ ...listed, ...wrong }))).toMatchObject({
        code: "conflict",
      });
    const watcher = open(
      await witness.createUser("GRANT SELECT ON * TO USER_NAME; GRANT PROCESS ON *.* TO USER_NAME"),
    );
    const seen = { ...(await sessionOf(watcher, slow.id)), how: "cancel" };
    expect((await failure(watcher.activity.stopSession(seen))).fix).toMatch(
      /GRANT CONNECTION.ADMIN/,
    );
    await stopSession(listed);
    expect(await slow.outcome).toBe(INTERRUPTED);
    expect(await sessionOf(database, slow.id)).toBeDefined();
  });

  test("a user without privileges still gets the total, and is told what is hidden", async () => {
    const url = await witness.createUser();
    const own = await holdMysql(url, "BEGIN; SELECT * FROM t");
    await holdMysql(witness.url);
    const { activity } = open(url);
    const reading = await activity.readServer();
    expect(reading).toMatchObject({
      here: null,
      idle: 0,
      details: { replicationNote: expect.stringContaining("hidden") },
    });
    expect(reading.hidden).toBeGreaterThanOrEqual(3);
    expect(await activity.readSessions()).toMatchObject({
      sessions: [{ id: own.id, state: "hidden" }],
      limited: { fix: expect.stringMatching(/^GRANT PROCESS ON \*\.\* TO `user/) },
    });
    expect(await activity.readStatements()).toMatchObject({
      why: expect.stringContaining("performance_schema"),
    });
  });

  test("a full pool is diagnosed, and a lock is not ruled out by a user who could not see one", async () => {
    await holdMysql(witness.url, "LOCK TABLES t WRITE");
    const pool = instrument(
      createPool({ uri: witness.url.replace(/^mariadb/, "mysql"), connectionLimit: 1 }),
      { studio: false },
    );
    onTestFinished(() => void pool.end().catch(() => undefined));
    for (let count = 0; count < 3; count++) pool.query("SELECT * FROM t").catch(() => undefined);
    const studio = await watchHere({ url: await witness.createUser() });
    const diagnoses = async () => {
      await studio.call(ingestMetrics, pool.$metrics.report());
      return (await studio.monitor()).diagnoses;
    };
    await studio.soon(diagnoses).toContainEqual(
      expect.objectContaining({
        kind: "pool-full",
        evidence: [expect.stringContaining("A lock is not ruled out")],
      }),
    );
  });

  test.skipIf(server.isMariaDb)("top statements are this database's, without values", async () => {
    for (const n of [1, 2, 3]) await witness.rows(`SELECT n + ${n} AS mine FROM t`);
    await queryMysql(server.url, "SELECT 1 AS theirs");
    const { activity } = open(witness.url);
    await activity.readStatements();
    const { totals } = await activity.readStatements();
    const texts = await activity.readStatementTexts(totals.map(({ id }) => id));
    const [id, text] = [...texts].find(([, query]) => query.includes("mine"));
    expect(text).toBe("SELECT `n` + ? AS `mine` FROM `t`");
    expect(totals.find((one) => one.id === id)).toMatchObject({ calls: 3, rows: 6 });
    expect([...texts.values()].join()).not.toMatch(/theirs|performance_schema|SET NAMES/);
  });
});
