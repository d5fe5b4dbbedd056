import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { failure, open } from "../../../../test/support/engine";
import { watchHere } from "../../../../test/support/monitoring-here";
import { queryMysql } from "../../../../test/support/mysql";
import {
  checkHealth,
  eventually,
  holdMysql,
  programOf,
  startMysql,
  startOwnMysql,
} from "../../../../test/support/mysql-activity";
import { transfersOf } from "../../../../test/support/transfer";

const SETTINGS = {
  "performance-schema": "ON",
  "performance-schema-instrument": "wait/lock/metadata/sql/mdl=ON",
  "log-bin": "binlog",
  "binlog-format": "ROW",
  "sync-binlog": 0,
  "server-id": 1,
};

const DIGITS = `(${Array.from({ length: 10 }, (_, n) => `SELECT ${n} n`).join(" UNION ")})`;
const TEN_THOUSAND = `${DIGITS} a, ${DIGITS} b, ${DIGITS} c, ${DIGITS} d`;

describe.each(["mysql", "mariadb"] as const)("on a %s of its own", (kind) => {
  const skip = !programOf(kind) && !process.env.CI;
  let server: Awaited<ReturnType<typeof startOwnMysql>>;
  let url: string;
  const run = (sql) => queryMysql(url, sql);
  const objects = async (database, id, limits?) =>
    (await checkHealth(database, id, limits)).findings.map(({ object }) => object);
  beforeAll(async () => {
    if (skip) return;
    server = await startOwnMysql(kind, SETTINGS);
    await queryMysql(
      server.url(),
      "CREATE DATABASE shop; CREATE TABLE shop.t (id int PRIMARY KEY)",
    );
    url = server.url("shop");
  }, 180_000);
  afterAll(() => server?.stop());

  test.skipIf(skip)("risky settings are found, and their fixes mend them", async () => {
    const database = open(url);
    await run("SET GLOBAL sql_mode = '', GLOBAL foreign_key_checks = 0");
    const { findings } = await checkHealth(database, "settings");
    expect(findings.map(({ object }) => object)).toEqual([
      "innodb_flush_log_at_trx_commit",
      "innodb_doublewrite",
      "sync_binlog",
      "sql_mode",
      "foreign_key_checks",
    ]);
    for (const { object, fix } of findings) if (object !== "innodb_doublewrite") await run(fix);
    expect(await objects(database, "settings")).toEqual(["innodb_doublewrite"]);
    await run("SET GLOBAL sync_binlog = 0, GLOBAL innodb_flush_log_at_trx_commit = 0");
  });

  test.skipIf(skip)(
    "an import names a row that is too large, and ignores a lax sql_mode",
    async () => {
      await run(
        "SET GLOBAL max_allowed_packet = 65536, GLOBAL sql_mode = ''; CREATE TABLE notes (a text, n tinyint)",
      );
      onTestFinished(() =>
        run("SET GLOBAL max_allowed_packet = DEFAULT, GLOBAL sql_mode = DEFAULT"),
      );
      const { load } = transfersOf(url, {}, "shop");
      for (const bad of [`${"x".repeat(70_000)},1`, "x,300"])
        expect((await failure(load(`a,n\nx,1\n${bad}\n`, { table: "notes" }))).details.line).toBe(
          3,
        );
      expect(await run("SELECT * FROM notes")).toEqual([]);
    },
  );

  test.skipIf(skip)("a full server is still measured, and fails the check", async () => {
    const database = open(url);
    expect(await checkHealth(database, "connections")).toMatchObject({ status: "ok" });
    const admin = await holdMysql(url, "SET GLOBAL max_connections = 10");
    const others = [];
    for (let count = 0; count < 10; count++)
      others.push(await holdMysql(url).catch(() => undefined));
    expect(others.at(-1)).toBeUndefined();
    expect(await checkHealth(database, "connections")).toMatchObject({ status: "fail" });
    expect((await database.activity.readSessions()).sessions.length).toBeGreaterThan(5);
    await admin.rows("SET GLOBAL max_connections = 100");
  });

  test.skipIf(skip)(
    "with performance_schema on, metadata locks form a tree and slow statements show",
    async () => {
      const database = open(url);
      expect(await checkHealth(database, "slow-statements", { slowStatementMs: 20 })).toMatchObject(
        { status: "ok" },
      );
      for (let call = 0; call < 3; call++) await run("SELECT SLEEP(0.03)");
      expect(
        (await checkHealth(database, "slow-statements", { slowStatementMs: 20 })).findings,
      ).toMatchObject([{ query: expect.stringMatching(/SLEEP.*\?/) }]);
      const blockersOf = async (id) =>
        (await database.activity.readSessions()).sessions.find((one) => one.id === id).blockedBy;
      const holder = await holdMysql(url, "BEGIN; SELECT * FROM t");
      const alter = await startMysql(url, "ALTER TABLE t COMMENT 'x'");
      await eventually(() => blockersOf(alter.id)).toEqual([holder.id]);
      const reader = await startMysql(url, "SELECT * FROM t");
      await eventually(() => blockersOf(reader.id)).toEqual([alter.id]);
    },
  );

  test.skipIf(skip)(
    "an index that is never read, and a table that is mostly empty, are found",
    async () => {
      const database = open(url);
      await run(`SET sql_log_bin = 0; CREATE TABLE big (id int AUTO_INCREMENT PRIMARY KEY, a char(200), pad text, KEY by_a (a));
      INSERT INTO big (a, pad) SELECT UUID(), REPEAT('x', 1500) FROM ${TEN_THOUSAND}; ANALYZE TABLE big`);
      expect(await objects(database, "unused-indexes")).toEqual(["shop.big.by_a"]);
      await run("SELECT a FROM big FORCE INDEX (by_a) ORDER BY a LIMIT 1");
      expect(await checkHealth(database, "unused-indexes")).toMatchObject({ status: "ok" });
      expect(await checkHealth(database, "free-space")).toMatchObject({ status: "ok" });
      await run("SET sql_log_bin = 0; DELETE FROM big");
      await eventually(() =>
        run("SET sql_log_bin = 0; ANALYZE TABLE big").then(() => objects(database, "free-space")),
      ).toEqual(["shop.big"]);
    },
  );

  test.skipIf(skip)(
    "a real replica's lag, and its stopping, are seen",
    async () => {
      const replica = await startOwnMysql(kind, { "server-id": 2 });
      onTestFinished(() => replica.stop());
      const [[file, position]] = await run(
        kind === "mysql" ? "SHOW BINARY LOG STATUS" : "SHOW MASTER STATUS",
      );
      const change = `CHANGE MASTER TO MASTER_HOST = '127.0.0.1', MASTER_PORT = ${server.port}, MASTER_USER = 'copier',
      MASTER_PASSWORD = 'secret', MASTER_LOG_FILE = '${file}', MASTER_LOG_POS = ${position}`;
      await run(
        "SET sql_log_bin = 0; CREATE USER copier IDENTIFIED BY 'secret'; GRANT REPLICATION SLAVE ON *.* TO copier",
      );
      const forMysql = `${change.replace("MASTER", "REPLICATION SOURCE").replaceAll("MASTER", "SOURCE")}, GET_SOURCE_PUBLIC_KEY = 1`;
      await queryMysql(
        replica.url(),
        `CREATE DATABASE shop; CREATE TABLE shop.t (id int PRIMARY KEY); ${kind === "mysql" ? forMysql : change}; START REPLICA`,
      );
      const database = open(replica.url("shop"));
      const status = async () =>
        (await checkHealth(database, "replication-lag", { replicationLagMs: 2000 })).status;
      await eventually(status).toBe("ok");
      const source = open(url);
      expect((await source.activity.readServer()).details.replicationNote).toMatch(/^1 replica/);
      expect(await checkHealth(source, "replication-lag")).toMatchObject({ status: "skipped" });

      const gate = await holdMysql(replica.url("shop"), "LOCK TABLES t WRITE");
      await run("INSERT INTO t VALUES (1)");
      await eventually(status).toBe("warn");
      expect(
        (await database.activity.readServer()).details.replicationLagSeconds,
      ).toBeGreaterThanOrEqual(2);
      await gate.rows("UNLOCK TABLES");
      await eventually(status).toBe("ok");

      const watchers = [await watchHere({ url: replica.url("shop") }), await watchHere({ url })];
      for (const watcher of watchers) expect(await watcher.kinds()).toEqual([]);
      await gate.rows("STOP REPLICA");
      // The source finds out when it next has something to send.
      for (const watcher of watchers)
        await watcher
          .soon(() => run("UPDATE t SET id = id + 1").then(watcher.kinds))
          .toEqual(["replication"]);
      expect(await status()).toBe("fail");
      expect((await database.activity.readServer()).details).toMatchObject({
        replicationLagSeconds: null,
        replicationNote: "replication is stopped",
      });
    },
    180_000,
  );
});
