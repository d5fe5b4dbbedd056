import { createConnection } from "mysql2/promise";
import { expect, onTestFinished, test } from "vitest";
import { changeUrl } from "../../test/support/database";
import { rejection, startEdgeProxy } from "../../test/support/edge-proxy";
import { createMysqlDatabase, forEachMysql } from "../../test/support/mysql";
import * as drivers from "../../test/tools/edge-drivers/drivers.js";

const { Client } = drivers.planetscale;

const SHOP = `CREATE TABLE item (id int AUTO_INCREMENT PRIMARY KEY, name varchar(50) UNIQUE, big bigint unsigned, price decimal(8, 2),
  ratio double, made datetime(3), day date, bytes blob, kind enum('a', 'b'), data json, tiny tinyint, body text)`;
const COUNT = "SELECT count(*) FROM item";
const INSERT = "INSERT INTO item (name) VALUES (?)";

forEachMysql((server) => {
  async function shop(keys = {}, limits = {}) {
    const witness = await createMysqlDatabase(server, SHOP);
    const proxy = await startEdgeProxy({ shop: { url: witness.url, ...keys } }, limits);
    const count = async () => Number(await witness.value(COUNT));
    return { witness, proxy, count, client: new Client({ url: proxy.url }) };
  }

  test("rows, counts and errors are those of mysql2, also through Drizzle", async () => {
    const { witness, client } = await shop();
    const ordinary = await createConnection({
      uri: witness.url,
      dateStrings: true,
      supportBigNumbers: true,
      bigNumberStrings: true,
    });
    onTestFinished(() => ordinary.end());
    const values = [
      7,
      "é😀'\\\0\n",
      "18446744073709551615",
      "1.10",
      0.1,
      "2024-02-29 01:02:03.456",
      "2024-02-29",
      Buffer.from([0, 255]),
      "b",
      '{"a": [1]}',
      -3,
      "",
    ];
    expect(await client.execute("INSERT INTO item VALUES (?)", [values])).toMatchObject({
      rowsAffected: 1,
      insertId: "7",
    });
    await client.execute(INSERT, [null]);
    const [wanted] = await ordinary.query("SELECT * FROM item");
    const { rows, types } = await client.execute("SELECT * FROM item");
    expect(rows.map((row) => ({ ...row, bytes: row.bytes && Buffer.from(row.bytes) }))).toEqual(
      wanted,
    );
    expect(rows[0].name).toBe(values[1]);
    expect(Object.values(types).join(" ")).toBe(
      "INT32 VARCHAR UINT64 DECIMAL FLOAT64 DATETIME DATE BLOB ENUM JSON INT8 TEXT",
    );
    const { message } = await rejection(ordinary.query(INSERT, [values[1]]));
    expect((await rejection(client.execute(INSERT, [values[1]]))).message).toBe(
      `${message} (errno 1062) (sqlstate 23000)`,
    );

    const { mysqlTable, int, varchar, decimal, datetime, json } = drivers.mysqlCore;
    const item = mysqlTable("item", {
      id: int(),
      name: varchar({ length: 50 }),
      price: decimal(),
      made: datetime({ fsp: 3 }),
      data: json(),
    });
    const edge = drivers.drizzlePlanetScale(client);
    await edge.transaction((tx) =>
      tx.insert(item).values({ name: "x", made: new Date(1e12), data: { b: 1 } }),
    );
    expect(await edge.select().from(item)).toEqual(
      await drivers.drizzleMysql2(ordinary).select().from(item),
    );
  });

  test("a transaction is private until it commits, and an idle one is rolled back", async () => {
    const { client, count } = await shop({}, { idleTransactionMs: 400 });
    await client.transaction(async (tx) => {
      await Promise.all([tx.execute(INSERT, ["a"]), tx.execute(INSERT, ["b"])]);
      expect(await count()).toBe(0);
    });
    await rejection(
      client.transaction(async (tx) => [
        await tx.execute(INSERT, ["c"]),
        await tx.execute(INSERT, ["a"]),
      ]),
    );
    const late = client.transaction(async (tx) => {
      await tx.execute(INSERT, ["d"]);
      // This waits for the lock on "d", until the proxy has rolled the transaction back.
      await client.execute("DELETE FROM item WHERE name = 'd'");
      await rejection(tx.execute(INSERT, ["e"]));
      await rejection(tx.execute(INSERT, ["f"]));
    });
    expect((await rejection(late)).message).toContain("was rolled back");
    expect(await count()).toBe(2);
  });

  test("a session keeps its own state, which no other sees, and never starves the pool", async () => {
    const { client } = await shop({}, { poolSize: 2 });
    const value = async (on, sql: string) =>
      (await on.execute(sql, [], { as: "array" })).rows[0][0];
    const one = client.connection();
    await one.execute(INSERT, ["a"]);
    await client.execute(INSERT, ["b"]);
    expect(await value(one, "SELECT LAST_INSERT_ID()")).toBe("1");
    await one.execute("SET @mine = 'é'");
    expect(await value(client, "SELECT @mine")).toBeNull();
    expect(await value(one, "SELECT @mine")).toBe("é");
    for (let n = 0; n < 4; n++) await client.execute("SET @other = 1");
    expect((await rejection(one.execute("SELECT @mine"))).message).toContain("lost its variables");
    expect(await value(one, "SELECT @mine")).toBeNull();

    await one.execute("SET TRANSACTION READ ONLY");
    await one.execute("BEGIN");
    expect((await rejection(one.execute(INSERT, ["c"]))).message).toContain("errno 1792");
  });

  test("500 callers at once are served by 10 connections", async () => {
    const { client } = await shop();
    const answers = await Promise.all(
      Array.from({ length: 500 }, () =>
        client.execute("SELECT CONNECTION_ID() AS id, SLEEP(0.005)"),
      ),
    );
    expect(new Set(answers.map(({ rows }) => rows[0].id)).size).toBeLessThanOrEqual(10);
  });

  test("it needs the token, and reaches no other database of the server", async () => {
    const other = await createMysqlDatabase(server, SHOP);
    const { client, proxy } = await shop();
    const stranger = new Client({ url: changeUrl(proxy.url, { password: "guess" }) });
    expect(await rejection(stranger.execute("SELECT 1"))).toMatchObject({ status: 401 });
    for (const sql of [
      `USE ${other.name}`,
      `SELECT * FROM \`${other.name}\`.item`,
      `DROP DATABASE ${other.name}`,
      "SELECT * FROM mysql.user",
    ])
      expect((await rejection(client.execute(sql))).message, sql).toContain("does not reach");
    expect(
      (await client.execute("SELECT 'mysql.user' AS text FROM information_schema.SCHEMATA LIMIT 1"))
        .size,
    ).toBe(1);
  });

  test("read-only holds", async () => {
    const { client, count } = await shop({ readOnly: true });
    const session = client.connection();
    for (const sql of [
      "SET SESSION TRANSACTION READ WRITE",
      "SET transaction_read_only = 0",
      "SET TRANSACTION READ WRITE",
      "START TRANSACTION READ WRITE",
      "/*!50000 INSERT INTO item () VALUES () */",
      "CREATE TABLE made (id int)",
    ])
      expect((await rejection(session.execute(sql))).message, sql).toContain("read-only");
    expect((await client.transaction((tx) => tx.execute(COUNT))).size).toBe(1);
    expect(await count()).toBe(0);
  });
});
