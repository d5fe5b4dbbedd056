import { once } from "node:events";
import { request } from "node:http";
import pg from "pg";
import { describe, expect, onTestFinished, test } from "vitest";
import WebSocket from "ws";
import { startStudio, TOKEN } from "../../test/support/command";
import { changeUrl, createDatabase } from "../../test/support/database";
import { pointNeonAt, rejection, startEdgeProxy } from "../../test/support/edge-proxy";
import { createProject } from "../../test/support/project";
import * as drivers from "../../test/tools/edge-drivers/drivers.js";

const { neon, Client, Pool } = drivers.neon;

const SHOP = `
  CREATE TABLE item (id serial PRIMARY KEY, name text UNIQUE, price numeric, tags text[], made timestamptz, data jsonb);
  CREATE FUNCTION sneak() RETURNS int LANGUAGE sql AS 'INSERT INTO item DEFAULT VALUES RETURNING id';
  CREATE VIEW sneaky AS SELECT sneak()`;
const COUNT = "SELECT count(*) FROM item";

async function shop(keys = {}, limits = {}) {
  const witness = await createDatabase(SHOP);
  const proxy = await startEdgeProxy({ shop: { url: witness.url, ...keys } }, limits);
  return { witness, proxy, sql: neon(proxy.url) };
}

async function connected(client) {
  client.on("error", () => undefined);
  await client.connect();
  // Once its socket has closed, Neon's client never finishes ending.
  onTestFinished(() => void client.end());
  // Neon's driver does not wait for the login, so a refusal comes with the first query.
  await client.query("SELECT 1");
  return client;
}

const plain = (value: unknown) => JSON.parse(JSON.stringify(value));

const VALUES = `SELECT 9007199254740993::int8 AS big, 1.10::numeric AS exact, 'NaN'::float8 AS nan, 0.1::float4 AS small, true AS yes,
  NULL AS nothing, '' AS empty, $1::text AS text, $2::bytea AS bytes, $3::timestamptz AS moment, $4::text[] AS list,
  $5::jsonb AS json, '1 day 2 s'::interval AS span, '{{1,2},{3,NULL}}'::int[] AS grid, 1 AS twice, 2 AS twice`;
const PARAMETERS = [
  "é😀'\"\\\n",
  Buffer.from([0, 255]),
  new Date(1e12),
  ['a"', null, "NULL"],
  { a: [1] },
];

test("rows, fields and errors are those of node-postgres, over HTTP and over a WebSocket", async () => {
  const { witness, proxy, sql } = await shop();
  const ordinary = await connected(new pg.Client(witness.url));
  const socket = await connected(new Client(proxy.url));
  const shape = ({ rows, fields, command, rowCount }) => plain({ rows, fields, command, rowCount });
  const wanted = shape(await ordinary.query(VALUES, PARAMETERS));
  expect(shape(await sql.query(VALUES, PARAMETERS, { fullResults: true }))).toEqual(wanted);
  expect(shape(await socket.query(VALUES, PARAMETERS))).toEqual(wanted);
  expect(await sql.query("SELECT 1 AS a, 2 AS a", [], { arrayMode: true })).toEqual([[1, 2]]);

  await sql`INSERT INTO item (name) VALUES ('one')`;
  const FIELDS = "message severity code detail position schema table constraint routine".split(" ");
  const fieldsOf = (error) => FIELDS.map((name) => error[name]);
  for (const failing of ["INSERT INTO item (name) VALUES ('one')", "SELECT nope FROM item"]) {
    const error = fieldsOf(await rejection(ordinary.query(failing)));
    expect(fieldsOf(await rejection(sql.query(failing)))).toEqual(error);
    expect(fieldsOf(await rejection(socket.query(failing)))).toEqual(error);
  }
});

test("a batch is one transaction, of the kind that was asked for", async () => {
  const { witness, sql } = await shop();
  const insert = (name: string) => sql`INSERT INTO item (name) VALUES (${name})`;
  expect((await rejection(sql.transaction([insert("a"), insert("a")]))).code).toBe("23505");
  expect(await witness.value(COUNT)).toBe("0");
  await sql.transaction([insert("a"), insert("b")]);
  expect(await witness.value(COUNT)).toBe("2");
  const shown = ["isolation", "read_only", "deferrable"].map((name) =>
    sql.query(`SHOW transaction_${name}`, [], { arrayMode: true }),
  );
  const options = { isolationLevel: "Serializable", readOnly: true, deferrable: true };
  expect((await sql.transaction(shown, options)).flat(2)).toEqual(["serializable", "on", "on"]);
  expect(
    (await rejection(sql.transaction([insert("c")], { isolationLevel: "Loose" }))).message,
  ).toContain("Serializable");
});

test("nothing of one request reaches the next, and a slow one is cancelled", async () => {
  const { sql } = await shop({}, { poolSize: 1, statementTimeoutMs: 500 });
  for (const text of ["SET search_path = nowhere", "BEGIN", "CREATE TEMP TABLE item ()"])
    await sql.query(text);
  expect(await sql`SELECT name FROM item`).toEqual([]);
  expect((await rejection(sql`SELECT 1; SELECT 2`)).code).toBe("42601");
  expect((await rejection(sql`SELECT pg_sleep(30)`)).code).toBe("57014");
  expect(await sql`SELECT 1 AS one`).toEqual([{ one: 1 }]);
});

test("a client without the driver gets JSON's own types, and loses no digit", async () => {
  const { proxy } = await shop();
  const post = (body: string) =>
    fetch(`http://${proxy.address}/sql`, {
      method: "POST",
      headers: { "Neon-Connection-String": proxy.url },
      body,
    });
  const query = `SELECT $1::int AS n, $2::text[] AS list, true AS "__proto__", '{"n": 9007199254740993}'::json AS json, 5::int8 AS big`;
  expect(
    await (await post(JSON.stringify({ query, params: [4, ["a\n", null]] }))).text(),
  ).toContain(
    '"rows":[{"n":4,"list":["a\\n",null],"__proto__":true,"json":{"n": 9007199254740993},"big":"5"}]',
  );
  for (const body of ['{"query":"SELECT $1::int8","params":[9007199254740993]}', "{", '{"sql":""}'])
    expect((await post(body)).status).toBe(400);
});

test("500 callers at once are served by 10 connections", async () => {
  const { sql } = await shop();
  const answers = await Promise.all(
    Array.from(
      { length: 500 },
      (_, n) => sql`SELECT pg_backend_pid() AS pid, ${n}::int AS n, pg_sleep(0.005)`,
    ),
  );
  expect(answers.map(([{ n }]) => n)).toEqual([...answers.keys()]);
  expect(new Set(answers.map(([{ pid }]) => pid)).size).toBeLessThanOrEqual(10);
});

test("Drizzle gives the same on Neon's two transports as on node-postgres", async () => {
  const { witness, proxy, sql } = await shop();
  const { pgTable, serial, text, numeric, timestamp, jsonb } = drivers.pgCore;
  const item = pgTable("item", {
    id: serial(),
    name: text(),
    price: numeric(),
    tags: text().array(),
    made: timestamp({ withTimezone: true }),
    data: jsonb(),
  });
  const pools = [
    new pg.Pool({ connectionString: witness.url }),
    new Pool({ connectionString: proxy.url }),
  ];
  const all = [
    drivers.drizzlePg(pools[0]),
    drivers.drizzleNeonSocket(pools[1]),
    drivers.drizzleNeonHttp(sql),
  ];
  const row = {
    id: 1,
    name: "é'",
    price: "1.10",
    tags: ["a,b"],
    made: new Date(1e12),
    data: { a: null },
  };
  for (const db of all) {
    expect(await db.insert(item).values(row).returning()).toEqual([row]);
    expect(await db.select().from(item)).toEqual([row]);
    expect((await db.delete(item)).rowCount).toBe(1);
  }
  await rejection(all[1].transaction(async (tx) => tx.rollback(await tx.insert(item).values(row))));
  expect(
    await all[2].batch([all[2].insert(item).values(row), all[2].select().from(item)]),
  ).toMatchObject([{ rowCount: 1 }, [row]]);
  await Promise.all(pools.map((pool) => pool.end()));
});

test("an idle transaction is rolled back, and sessions are limited", async () => {
  const { witness, proxy } = await shop({}, { idleTransactionMs: 300, maxSockets: 1 });
  const client = await connected(new Client(proxy.url));
  expect((await rejection(connected(new Client(proxy.url)))).code).toBe("53300");
  const ended = once(client, "error");
  await client.query("BEGIN; INSERT INTO item DEFAULT VALUES");
  expect((await ended)[0].code).toBe("25P03");
  expect(await witness.value(COUNT)).toBe("0");
});

describe("who gets in", () => {
  test("only the token's holder, to a configured database that is not protected", async () => {
    const [open, guarded, unlisted] = await Promise.all([
      createDatabase(),
      createDatabase(),
      createDatabase(),
    ]);
    const { url, refused } = await startEdgeProxy({
      shop: { url: open.url },
      production: { url: guarded.url, protected: true },
    });
    expect(refused).toMatchObject([{ name: "production" }]);
    for (const [parts, words] of [
      [{ password: "guess" }, "needs its token"],
      [{ pathname: "production" }, "is protected"],
      [{ pathname: unlisted.name }, "not the studio's name"],
    ]) {
      expect((await rejection(neon(changeUrl(url, parts))`SELECT 1`)).message).toContain(words);
      expect((await rejection(connected(new Client(changeUrl(url, parts))))).message).toContain(
        words,
      );
    }
    const elsewhere = `${changeUrl(url, { host: "db.invalid:1" })}?dbname=${unlisted.name}`;
    const wanted = [{ current_database: open.name }];
    expect(await neon(elsewhere)`SELECT current_database()`).toEqual(wanted);
    expect(
      (await (await connected(new Client(elsewhere))).query("SELECT current_database()")).rows,
    ).toEqual(wanted);
  });

  test("no page of another site, also under a rebound name", async () => {
    const { proxy } = await shop();
    for (const header of [{ Origin: "https://other.example" }, { Host: "other.example" }]) {
      const headers = { ...header, "Neon-Connection-String": proxy.url };
      const sent = request(`http://${proxy.address}/sql`, { method: "POST", headers }).end(
        '{"query":"SELECT 1"}',
      );
      expect((await once(sent, "response"))[0].statusCode).toBe(403);
      const [error] = await once(new WebSocket(`ws://${proxy.address}/v2`, { headers }), "error");
      expect(error.message).toContain("403");
    }
  });
});

test("read-only holds on both transports, and reads go on", async () => {
  const { witness, proxy, sql } = await shop({ readOnly: true });
  const client = await connected(new Client(proxy.url));
  const WRITES = [
    "INSERT INTO item DEFAULT VALUES",
    "SELECT * FROM sneaky",
    "SELECT sneak()",
    "SELECT set_config('default_transaction_read_only', 'off', false)",
    "SET default_transaction_read_only = off",
    "SET TRANSACTION READ WRITE",
    "BEGIN READ WRITE",
    "COMMIT; SELECT * FROM sneaky",
    "SELECT pg_terminate_backend(0)",
    "COMMIT AND CHAIN",
  ];
  for (const text of WRITES.slice(0, -1)) {
    expect((await rejection(client.query(text))).code, text).toBe("25006");
    await client.query("BEGIN ISOLATION LEVEL SERIALIZABLE");
    expect(
      (await rejection(client.query({ text, name: `n${WRITES.indexOf(text)}` }))).code,
      text,
    ).toBe("25006");
    await client.query("ROLLBACK");
  }
  for (const text of WRITES) {
    expect((await rejection(sql.query(text))).code, text).toBe("25006");
    await rejection(sql.transaction([sql.query(text), sql.query(WRITES[1])], { readOnly: false }));
  }
  await client.query("BEGIN");
  await client.query("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ");
  await client.query("COMMIT AND CHAIN");
  expect((await rejection(client.query(WRITES[1]))).code).toBe("25006");
  await client.query("ROLLBACK");
  expect((await client.query("SELECT $1::int AS n", [3])).rows).toEqual([{ n: 3 }]);
  expect(await sql`SELECT count(*)::int AS n FROM item WHERE id > ${0}`).toEqual([{ n: 0 }]);
  expect(await witness.value(COUNT)).toBe("0");
});

test("the command prints what to paste, and its pool shows in Monitoring", async () => {
  const cwd = createProject({ ".env": `DATABASE_URL=${(await createDatabase()).url}` });
  const running = await startStudio(["proxy"], { cwd });
  onTestFinished(async () => void (await running.stop()));
  const { url, databases, monitoringUrl } = JSON.parse(running.output.stdout);
  const { host } = new URL(url);
  expect(databases[0].connectionString).toBe(`postgres://studio:${TOKEN}@${host}/default`);
  pointNeonAt(host);
  await neon(databases[0].connectionString)`SELECT 1`;

  const { origin, searchParams } = new URL(monitoringUrl);
  const monitor = (token: string) =>
    fetch(`${origin}/api/v1/databases/default/monitor`, {
      headers: { Authorization: `Bearer ${token}` },
    });
  expect((await monitor(TOKEN)).status).toBe(401);
  await expect
    .poll(async () => (await monitor(searchParams.get("token"))).text(), { timeout: 20_000 })
    .toMatch(/"application":"studio proxy".*"max":10/);
});
