import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { studioWith } from "../../test/support/databases-here";
import { queryMysql } from "../../test/support/mysql";
import { programOf, startOwnMysql } from "../../test/support/mysql-servers";
import { idOf, listed } from "../../test/support/workload";
import { runQuery } from "../operations/console";
import { prepareTableExport, sendExport } from "../operations/export";
import { checkHealth } from "../operations/health";
import { readMonitor } from "../operations/monitoring";
import { readStatementPlan } from "../operations/statements";
import {
  commitChanges,
  countRows,
  readRows,
  readSchemaMap,
  readStructure,
} from "../operations/tables";

const database = "default";
const T = { database, schema: "shop", table: "t" };
const SETTINGS = { "performance-schema": "ON", "log-bin": "binlog", "sync-binlog": 0 };
const DIGITS = `(${Array.from({ length: 10 }, (_, n) => `SELECT ${n} n`).join(" UNION ")})`;

describe.each(["mysql", "mariadb"] as const)("a %s with a replica", (kind) => {
  const it = test.skipIf(!programOf(kind) && !process.env.CI);
  const servers = [];
  const onPrimary = (sql: string) => queryMysql(servers[0].url("shop"), sql);
  const onReplica = (sql: string) => queryMysql(servers[1].url(), sql);
  const studio = (more = {}) =>
    studioWith({
      default: { url: servers[0].url("shop"), replicaUrls: [servers[1].url("shop")], ...more },
    });

  beforeAll(async () => {
    if (!programOf(kind)) return;
    for (const id of [1, 2])
      servers.push(await startOwnMysql(kind, { ...SETTINGS, "server-id": id }));
    const [[file, position]] = await queryMysql(
      servers[0].url(),
      kind === "mysql" ? "SHOW BINARY LOG STATUS" : "SHOW MASTER STATUS",
    );
    await queryMysql(
      servers[0].url(),
      `CREATE USER copier IDENTIFIED BY 'secret'; GRANT REPLICATION SLAVE ON *.* TO copier;
       CREATE DATABASE shop; USE shop; CREATE TABLE t (id int PRIMARY KEY);
       CREATE TABLE big (a varchar(200), b varchar(200), KEY by_a (a), KEY by_b (b));
       INSERT INTO big SELECT CONCAT(w.n, x.n, y.n, z.n, REPEAT('a', 150)), REPEAT('b', 150) FROM ${DIGITS} w, ${DIGITS} x, ${DIGITS} y, ${DIGITS} z;
       ANALYZE TABLE big`,
    );
    const change = `CHANGE MASTER TO MASTER_HOST = '127.0.0.1', MASTER_PORT = ${servers[0].port}, MASTER_USER = 'copier',
      MASTER_PASSWORD = 'secret', MASTER_LOG_FILE = '${file}', MASTER_LOG_POS = ${position}`;
    const forMysql = `${change.replace("MASTER", "REPLICATION SOURCE").replaceAll("MASTER", "SOURCE")}, GET_SOURCE_PUBLIC_KEY = 1`;
    await onReplica(`${kind === "mysql" ? forMysql : change}; START REPLICA`);
  }, 180_000);
  afterAll(() => Promise.all(servers.map((server) => server.stop())));

  it("takes reads while it is fresh, and not after an edit, when behind or when cut off", async () => {
    const { caller, clock } = await studio();
    const count = () => countRows(caller, { ...T, exact: true });
    await expect.poll(count).toMatchObject({ servedBy: { server: "replica", lagMs: 0 } });
    expect(
      (await runQuery(caller, { database, sql: "SELECT @@server_id" })).results[0].rows,
    ).toEqual([["2"]]);

    await onReplica("STOP REPLICA SQL_THREAD");
    await commitChanges(caller, { ...T, changes: [{ op: "insert", values: { id: "1" } }] });
    expect(await count()).toMatchObject({ count: "1", servedBy: { server: "primary" } });
    await clock.advance(60_000);
    expect((await count()).servedBy.why).toMatch(/behind/);
    await onReplica("START REPLICA");
    await expect.poll(count).toMatchObject({ count: "1", servedBy: { server: "replica" } });
    await onReplica("STOP REPLICA IO_THREAD");
    expect((await count()).servedBy.why).toMatch(/not connected/);
    await onReplica("START REPLICA");

    const swapped = await studio({
      url: servers[1].url("shop"),
      replicaUrls: [servers[0].url("shop")],
    });
    expect((await countRows(swapped.caller, { ...T, exact: true })).servedBy.why).toMatch(
      /not a replica/,
    );
  });

  it("counts the replica's reads of an index", async () => {
    await onReplica("SELECT * FROM shop.big WHERE a LIKE '1234%'");
    const { checks } = await checkHealth((await studio()).caller, {
      database,
      only: "unused-indexes",
    });
    expect(checks[0].findings.map(({ object }) => object)).toEqual(["shop.big.by_b"]);
  });

  it("lists the application's statements and not the studio's, with what plan it can give", async () => {
    await onPrimary("TRUNCATE performance_schema.events_statements_summary_by_digest");
    const { caller } = await studio({ replicaUrls: [] });
    for (const read of [readRows, countRows, readStructure]) await read(caller, T);
    await countRows(caller, { ...T, exact: true });
    await readSchemaMap(caller, { database });
    const { id } = await prepareTableExport(caller, T);
    await (await sendExport(caller, { id, sink: async () => undefined })).finished;
    await checkHealth(caller, { database });
    await readMonitor(caller, { database });
    await onPrimary("SELECT count(*) FROM `shop`.`t`");
    await onPrimary("SELECT a FROM big WHERE b = 'x'");
    expect((await listed(caller)).map(({ query, calls }) => [query, calls]).sort()).toEqual([
      ["SELECT COUNT ( * ) FROM `shop` . `t`", 1],
      ["SELECT `a` FROM `big` WHERE `b` = ?", 1],
    ]);
    const planOf = async (start: string) =>
      readStatementPlan(caller, { database, id: await idOf(caller, start) });
    expect((await planOf("SELECT COUNT")).plan).not.toBeNull();
    expect(JSON.stringify(await planOf("SELECT `a`"))).toMatch(
      kind === "mysql" ? /by_b/ : /cannot plan without values/,
    );
  });
});
