import { expect, onTestFinished, test } from "vitest";
import { changeUrl, connect, createDatabase, query } from "../../../../test/support/database";
import { change, failure, open, page, T, table } from "../../../../test/support/engine";
import { lacksPgBouncer, startPgBouncer } from "../../../../test/support/pgbouncer";
import { startProxy } from "../../../../test/support/proxy";
import { packageRoot, startServer } from "../../../../test/support/server";
import { freePort } from "../../../embedded/embedded-server";
import { openState } from "../../../state/state";
import { withConnectRetry } from "../../shared/connect-retry";

const SCHEMA =
  "CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (1); CREATE VIEW slow AS SELECT pg_sleep(60)::text";
const SLOW = table("slow");
const rowsOf = async (database) => (await database.rows.readPage(T, page())).rows;

test("each failure to connect has its own code and a fix, and no password", async () => {
  const witness = await createDatabase();
  const cases = {
    connection_refused: changeUrl(witness.url, { port: String(await freePort()) }),
    password_rejected: changeUrl(witness.url, { password: "wrong-secret" }),
    no_such_database: changeUrl(witness.url, { pathname: "nowhere" }),
    too_many_clients: await witness.createRole("ALTER ROLE ROLE_NAME CONNECTION LIMIT 0"),
    access_denied: await witness.createRole("ALTER ROLE ROLE_NAME NOLOGIN"),
    tls_failed: changeUrl(witness.url, { search: "sslmode=require" }),
  };
  for (const [code, url] of Object.entries(cases)) {
    const error = await failure(open(url).catalog.listTables());
    expect(error).toMatchObject({ code, fix: expect.stringMatching(/\w/) });
    expect(JSON.stringify(error)).not.toContain(new URL(url).password);
  }
});

test("a login that lacks its password gives the server's slot back", async () => {
  const proxy = await startProxy(changeUrl((await createDatabase()).url, { password: "" }));
  onTestFinished(proxy.close);
  expect((await failure(open(proxy.url).catalog.listTables())).code).toBe("password_rejected");
  expect((await failure(openState(proxy.url, packageRoot, packageRoot))).code).toBe(
    "password_rejected",
  );
  await expect.poll(proxy.openSockets).toBe(0);
});

test("an unencoded password connects", async () => {
  const witness = await createDatabase(SCHEMA);
  const { username, host } = new URL(
    await witness.createRole("GRANT SELECT ON t TO ROLE_NAME", "a%ya@b#c"),
  );
  expect(await rowsOf(open(`postgresql://${username}:a%ya@b#c@${host}/${witness.name}`))).toEqual([
    ["1"],
  ]);
});

test("a pool opens nothing until it is used, and Prisma's parameters size it", async () => {
  const witness = await createDatabase(`${SCHEMA}; CREATE SCHEMA app`);
  const database = open(
    `${witness.url}&schema=app&connection_limit=3&pool_timeout=2&pgbouncer=true`,
  );
  expect(database.activity.readPool()).toEqual({ busy: 0, idle: 0, waiting: 0, max: 3 });
  expect((await database.catalog.listTables()).defaultSchema).toBe("app");
});

test("a full pool shows its queue, times out, and still lets monitoring and cancelling through", async () => {
  const witness = await createDatabase(SCHEMA);
  const database = open(witness.url, { pool: { max: 2, acquireTimeoutMs: 3000 } });
  const caller = new AbortController();
  const reads = Array.from({ length: 5 }, () =>
    failure(database.rows.readPage(SLOW, page(), caller.signal)),
  );
  await expect.poll(() => witness.running('"slow"')).toBe(2);
  expect(database.activity.readPool()).toMatchObject({ busy: 2, waiting: 3 });
  expect((await database.activity.readServer()).here).toBeGreaterThanOrEqual(3);
  expect((await Promise.all(reads.slice(2))).map(({ code }) => code)).toEqual(
    Array(3).fill("pool_timeout"),
  );
  caller.abort();
  await expect.poll(() => witness.running('"slow"')).toBe(0);
  expect(await rowsOf(database)).toEqual([["1"]]);
});

test("a statement is stopped at its time limit", async () => {
  const database = open((await createDatabase(SCHEMA)).url, { pool: { statementTimeoutMs: 1000 } });
  expect((await failure(database.rows.readPage(SLOW, page()))).code).toBe("statement_timeout");
});

test("a stalled network ends in an error, and the pool recovers", async () => {
  const proxy = await startProxy((await createDatabase(SCHEMA)).url);
  onTestFinished(proxy.close);
  const database = open(proxy.url, { pool: { statementTimeoutMs: 1000, connectTimeoutMs: 1000 } });
  await rowsOf(database);
  proxy.faults.stalled = true;
  expect((await failure(rowsOf(database))).code).toBe("connection_lost");
  expect((await failure(rowsOf(database))).code).toBe("connect_timeout");
  proxy.faults.stalled = false;
  expect(await rowsOf(database)).toEqual([["1"]]);
});

test("the pool survives a restart, and a first contact waits for one", async () => {
  const server = await startServer();
  onTestFinished(() => server.stop());
  const database = open((await createDatabase(SCHEMA, server.url("postgres"))).url);
  await Promise.all([rowsOf(database), rowsOf(database), database.activity.readServer()]);
  await server.halt();
  expect((await failure(rowsOf(database))).code).toBe("connection_refused");
  const waiting = withConnectRetry(database, { retries: 10, delayMs: 50 }, () =>
    database.activity.readServer(),
  );
  await server.launch();
  expect((await waiting).max).toBe(100);
  expect(await rowsOf(database)).toEqual([["1"]]);
});

test.skipIf(lacksPgBouncer)(
  "browsing, editing and cancelling work through PgBouncer, and leave no setting behind",
  async () => {
    const witness = await createDatabase(SCHEMA);
    const pooled = await startPgBouncer(witness.url);
    const database = open(pooled);
    await database.rows.commitChanges(T, [change("insert", { values: { id: "2" } })]);
    expect(await rowsOf(database)).toEqual([["1"], ["2"]]);
    expect(await query(pooled, "SHOW statement_timeout")).toEqual([["0"]]);
    expect(await query(pooled, "SELECT name FROM pg_prepared_statements")).toEqual([]);

    const caller = new AbortController();
    const reading = failure(database.rows.readPage(SLOW, page(), caller.signal));
    await expect.poll(() => witness.running('"slow"')).toBe(1);
    caller.abort();
    expect((await reading).code).toBe("cancelled");
    await expect.poll(() => witness.running('"slow"')).toBe(0);
  },
);

test("the server's reading tells an open transaction from an idle connection", async () => {
  const witness = await createDatabase();
  const client = await connect(witness.url);
  onTestFinished(() => client.end());
  await client.query("BEGIN");
  const reading = await open(witness.url).activity.readServer();
  expect(reading).toMatchObject({ here: 2, max: 200, hidden: 0 });
  expect(reading.idleInTransaction).toBeGreaterThan(0);
});
