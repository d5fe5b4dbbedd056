import { createSocket } from "node:dgram";
import { once } from "node:events";
import { eq } from "drizzle-orm";
import { drizzle } from "drizzle-orm/node-postgres";
import { integer, pgTable, text } from "drizzle-orm/pg-core";
import pg from "pg";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { connect, createDatabase } from "../test/support/database";
import { startWebServer } from "../test/support/web";
import { instrument } from "./index";

const users = pgTable("users", { id: integer().primaryKey(), name: text() });
let url: string;
beforeAll(async () => {
  ({ url } = await createDatabase("CREATE TABLE users (id int PRIMARY KEY, name text)"));
});

function open(config = {}, options = {}) {
  const pool = instrument(new pg.Pool({ connectionString: url, ...config }), {
    studio: false,
    ...options,
  });
  onTestFinished(() => pool.end());
  return pool;
}

function figures(pool) {
  const { counters, gauges, histograms } = pool.$metrics.json();
  return Object.fromEntries(
    [...counters, ...gauges, ...histograms].map(({ key, value }) => [key, value]),
  );
}

test("a pool of 2 with five slow queries has 2 busy and 3 waiting", async () => {
  const gate = await connect(url);
  await gate.query("SELECT pg_advisory_lock(1)");
  const pool = open({ max: 2 });
  const queries = Array.from({ length: 5 }, () =>
    pool.query("SELECT pg_advisory_xact_lock_shared(1)"),
  );
  await expect.poll(() => figures(pool).query_total_queries).toBe(2);
  expect(figures(pool)).toMatchObject({
    pool_active_connections: 2,
    pool_idle_connections: 0,
    pool_wait_count: 3,
    pool_max_connections: 2,
  });
  await gate.end();
  await Promise.all(queries);
  const after = figures(pool);
  expect(after).toMatchObject({
    pool_active_connections: 0,
    pool_idle_connections: 2,
    pool_wait_count: 0,
    query_total_queries: 5,
    query_total_operations: 5,
  });
  const { buckets, count } = after.pool_wait_duration_ms;
  expect(buckets.map(([bound]) => bound)).toEqual([0, 1, 5, 10, 50, 100, 500, 1000, 5000, 50_000]);
  expect([count, buckets.reduce((sum, [, own]) => sum + own, 0)]).toEqual([5, 5]);
});

test("a request that finds an idle connection has not waited, and one behind it has", async () => {
  const pool = open({ max: 1 });
  await pool.query("SELECT 1");
  const before = figures(pool).pool_wait_duration_ms.sum;
  await pool.query("SELECT 1");
  (await pool.connect()).release();
  expect(figures(pool).pool_wait_duration_ms).toMatchObject({ count: 3, sum: before });
  await Promise.all([pool.query("SELECT pg_sleep(0.02)"), pool.query("SELECT 1")]);
  expect(figures(pool).pool_wait_duration_ms.sum).toBeGreaterThan(before + 19);
});

test("a running query shows as held, and is counted once whenever the figures are read", async () => {
  const gate = await connect(url);
  await gate.query("SELECT pg_advisory_lock(2)");
  const pool = open({}, { heldTooLongMs: 1 });
  const blocked = pool.query("SELECT pg_advisory_xact_lock_shared(2)");
  await expect
    .poll(() => pool.$metrics.report().held)
    .toMatchObject([
      { pid: expect.any(Number), idleMs: 0, lastShape: "SELECT pg_advisory_xact_lock_shared(?)" },
    ]);
  await gate.end();
  await blocked;
  expect(figures(pool)).toMatchObject({
    query_total_queries: 1,
    query_total_operations: 1,
    pool_held_too_long_total: 1,
    query_total_elapsed_time_ms: { count: 1 },
    query_operation_total_elapsed_time_ms: { count: 1 },
  });
});

test("Drizzle's queries and transactions are counted by shape, without their values", async () => {
  const pool = open();
  const db = drizzle(pool);
  await db.transaction(async (tx) => {
    await tx.insert(users).values([
      { id: 1, name: "SECRET" },
      { id: 2, name: "SECRET" },
    ]);
    expect(figures(pool).query_active_transactions).toBe(1);
  });
  expect(await db.select().from(users).where(eq(users.id, 2))).toEqual([{ id: 2, name: "SECRET" }]);
  await expect(db.execute("INSERT INTO users VALUES (1, 'SECRET')")).rejects.toMatchObject({
    cause: { code: "23505" },
  });
  expect(figures(pool)).toMatchObject({
    query_total_queries: 5,
    query_total_operations: 3,
    query_errors_total: 1,
    query_active_transactions: 0,
  });
  const report = pool.$metrics.report();
  expect(report.shapes).toContainEqual(
    expect.objectContaining({ shape: "INSERT INTO users VALUES (?)", calls: 1, errors: 1 }),
  );
  expect(JSON.stringify(report)).not.toContain("SECRET");
});

test("every calling style behaves as it does without the library", async () => {
  const pool = open();
  const viaCallback = (run) =>
    new Promise((resolve, reject) =>
      run((error, value) => (error ? reject(error) : resolve(value.rows))),
    );
  expect(await viaCallback((done) => pool.query("SELECT 1 AS a", done))).toEqual([{ a: 1 }]);
  expect(await viaCallback((done) => pool.query("SELECT $1::int AS a", [2], done))).toEqual([
    { a: 2 },
  ]);
  const [client, release] = await new Promise((resolve) =>
    pool.connect((_, ...rest) => resolve(rest)),
  );
  expect(
    await viaCallback((callback) => client.query({ text: "SELECT 3 AS a", callback })),
  ).toEqual([{ a: 3 }]);
  expect(await once(client.query(new pg.Query("SELECT 4 AS a")), "row")).toContainEqual({ a: 4 });
  expect(() => client.query(null)).toThrow(TypeError);
  await expect.poll(() => figures(pool).query_total_elapsed_time_ms.count).toBe(4);
  release();
  expect(release).toThrow("already been released");
  expect(instrument(pool).$metrics).toBe(pool.$metrics);
});

test("a connection held too long is reported with the code that took it, and those behind it time out", async () => {
  const pool = open({ max: 1 }, { stacks: true, heldTooLongMs: 20 });
  async function forgetfulHandler() {
    const taken = await pool.connect();
    await taken.query("SELECT name FROM users WHERE id = 77");
    return taken;
  }
  const client = await forgetfulHandler();
  pool.options.connectionTimeoutMillis = 50;
  await expect(pool.query("SELECT 1")).rejects.toThrow("timeout exceeded");
  const [held] = pool.$metrics.report().held;
  expect(held).toMatchObject({
    pid: client.processID,
    inTransaction: false,
    lastShape: "SELECT name FROM users WHERE id = ?",
  });
  expect(held.stack).toMatch(/^at forgetfulHandler /);
  client.release();
  expect(pool.$metrics.report().held).toEqual([]);
  expect(figures(pool)).toMatchObject({
    pool_acquire_timeouts_total: 1,
    pool_held_too_long_total: 1,
  });
});

test("N+1 is seen in a loop, a fan-out and a transaction, but not in a busy endpoint", async () => {
  const ids = Array.from({ length: 30 }, (_, id) => id);
  const repeatsOf = async (work) => {
    const pool = open({ max: 3 });
    const db = drizzle(pool);
    await work(db, (id, on = db) => on.select().from(users).where(eq(users.id, id)).execute());
    const found = pool.$metrics.report().shapes.find(({ shape }) => shape.startsWith("select"));
    return [found.repeats, found.longestRepeat];
  };
  const loop = async (read, on?) => {
    for (const id of ids) await read(id, on);
  };
  expect(await repeatsOf((_, read) => loop(read))).toEqual([1, 30]);
  expect(await repeatsOf((_, read) => Promise.all(ids.map((id) => read(id))))).toEqual([1, 30]);
  expect(await repeatsOf((db, read) => db.transaction((tx) => loop(read, tx)))).toEqual([1, 30]);
  const requests = (handle) =>
    Promise.all([...ids, ...ids].map((id) => new Promise(setImmediate).then(() => handle(id))));
  expect(await repeatsOf((_, read) => requests(read))).toEqual([0, 0]);
  expect(
    await repeatsOf((db, read) => requests((id) => db.transaction((tx) => read(id, tx)))),
  ).toEqual([0, 0]);
});

test("the report stays bounded however many shapes there are", async () => {
  const pool = open();
  for (let index = 0; index < 700; index++) await pool.query(`SELECT 1 AS column_${index}`);
  expect(pool.$metrics.report().shapes).toHaveLength(50);
  expect(figures(pool).query_total_queries).toBe(700);
});

test("Prometheus text is cumulative, and keeps labels as text", async () => {
  const pool = open({}, { labels: { region: 'a"b\\c\nd' } });
  await pool.query("SELECT 1");
  const output = pool.$metrics.prometheus({ globalLabels: { server: "one" } });
  const labels = 'region="a\\"b\\\\c\\nd",server="one"';
  expect(output).toContain(
    `# TYPE query_total_queries counter\nquery_total_queries{${labels}} 1\n`,
  );
  for (const bound of ["50000", "+Inf"])
    expect(output).toContain(`pool_wait_duration_ms_bucket{${labels},le="${bound}"} 1\n`);
});

test("StatsD gets each count once, and the gauges each time", async () => {
  const socket = createSocket("udp4");
  const lines = [];
  socket.on("message", (packet) => lines.push(...String(packet).split("\n")));
  await once(socket.bind(0, "127.0.0.1"), "listening");
  onTestFinished(() => void socket.close());
  const pool = open(
    { max: 4 },
    {
      labels: { zone: "a|b" },
      statsd: { port: socket.address().port, prefix: "shop.", tags: true, intervalMs: 20 },
    },
  );
  for (const _ of [1, 2, 3]) await pool.query("SELECT 1");
  const total = (pattern, weigh) =>
    lines.reduce((sum, line) => sum + (pattern.test(line) ? weigh(pattern.exec(line)[1]) : 0), 0);
  await expect
    .poll(() =>
      Math.round(
        total(
          /^shop.query_total_elapsed_time_ms:[\d.]+\|ms(?:\|@([\d.]+))?\|#/,
          (rate = 1) => 1 / rate,
        ),
      ),
    )
    .toBe(3);
  lines.push("mark");
  await expect
    .poll(() => lines.slice(lines.indexOf("mark")))
    .toContain("shop.pool_max_connections:4|g|#zone:a_b");
  expect(total(/^shop.query_total_queries:(\d+)\|c/, Number)).toBe(3);
});

test("bad input and a refusing studio give warnings, never exceptions", async () => {
  const warnings = [];
  const onWarning = (message) => warnings.push(message);
  for (const target of [null, {}, Object.freeze({})])
    expect(instrument(target, { onWarning })).toBe(target);
  const studio = await startWebServer(() => 404);
  onTestFinished(studio.close);
  const pool = open(
    {},
    {
      onWarning,
      labels: { "not valid": "x" },
      studio: { url: studio.url, token: "t", intervalMs: 5 },
      statsd: { port: -1, intervalMs: 5 },
    },
  );
  await expect.poll(() => studio.received.length).toBeGreaterThan(2);
  expect((await pool.query("SELECT 1 AS a")).rows).toEqual([{ a: 1 }]);
  for (const part of ["Some labels", "status 404", "StatsD"])
    expect(warnings.filter((message) => message.includes(part))).toHaveLength(1);
});

test("a push that gets no answer is given up, and the next one is sent", async () => {
  const studio = await startWebServer(() => undefined);
  onTestFinished(studio.close);
  const pool = open({}, { studio: { url: studio.url, token: "t", intervalMs: 5 } });
  onTestFinished(pool.$metrics.stop);
  await expect.poll(() => studio.received.length).toBe(2);
});
