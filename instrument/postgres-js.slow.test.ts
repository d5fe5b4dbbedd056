import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { createDatabase } from "../test/support/database";
import { hold } from "../test/support/monitoring";
import { asRequest, figuresOf, repeatsOf, TABLE, toolsIn } from "../test/support/orms";
import { createProject } from "../test/support/project";
import { instrument } from "./index";

let url: string;
beforeAll(async () => {
  ({ url } = await createDatabase(TABLE));
});

describe.each([
  [3, "postgres-3"],
  [4, "postgres"],
])("postgres.js %i", (version, name) => {
  const loaded = toolsIn("pools")(name);
  function open(more = {}) {
    const sql = (loaded.default ?? loaded)(url, { max: 2, ...more });
    onTestFinished(() => sql.end({ timeout: 0 }));
    return sql;
  }
  const watch = (sql, options = {}) => instrument(sql, { studio: false, ...options });

  test("every style of query gives what it gives without the library", async () => {
    const file = `${createProject({ "read.sql": "SELECT 6 AS n" })}/read.sql`;
    async function work(sql) {
      const rows = [];
      for await (const some of sql`SELECT generate_series(1, 3) AS n`.cursor(2)) rows.push(...some);
      rows.push(await sql`SELECT * FROM ${sql("t")} WHERE id = ${1} ${sql`AND 'secret' > ''`}`);
      rows.push(await sql.unsafe("SELECT 5").values(), await sql.file(file));
      rows.push(await sql.begin((tx) => tx.savepoint((inner) => inner`SELECT 7 AS in_savepoint`)));
      rows.push(await sql`SELECT nothing`.catch(({ code }) => code));
      return JSON.stringify(rows);
    }
    const sql = watch(open());
    expect(await work(sql)).toBe(await work(open()));
    expect(figuresOf(sql)).toMatchObject({
      query_total_operations: 6,
      query_errors_total: 1,
      pool_active_connections: 0,
      pool_wait_count: 0,
    });
    expect(sql.$metrics.report().shapes.map(({ shape }) => shape)).toEqual(
      expect.arrayContaining([
        'SELECT * FROM "t" WHERE id = ? AND ? > ?',
        "SELECT ? AS n",
        "SELECT ? AS in_savepoint",
      ]),
    );
  });

  test("queries behind slow ones wait, and idle connections are told only if known", async () => {
    const sql = watch(open());
    const holder = await hold(url, "BEGIN; LOCK t");
    const reads = Promise.all([1, 2, 3, 4, 5].map(() => sql`SELECT * FROM t`));
    await expect
      .poll(() => figuresOf(sql), { interval: 10 })
      .toMatchObject({ pool_active_connections: 2, pool_wait_count: 3, pool_max_connections: 2 });
    await holder.query("COMMIT");
    await reads;
    expect(figuresOf(sql).pool_idle_connections).toBe(version === 3 ? undefined : 2);
    expect(sql.$metrics.prometheus().includes("pool_idle_connections")).toBe(version === 4);
  });

  test("a reserved connection that is not released is shown with its code", async () => {
    const sql = watch(open(), { stacks: true, heldTooLongMs: 0.001 });
    await sql`SELECT 1`;
    const forgetToRelease = async () => await sql.reserve();
    const reserved = await forgetToRelease();
    const [{ pid }] = await reserved`SELECT pg_backend_pid() AS pid`;
    expect(sql.$metrics.report().held).toMatchObject([
      { pid, inTransaction: false, stack: expect.stringContaining("forgetToRelease") },
    ]);
    reserved.release();
    await sql.begin(async () => expect(figuresOf(sql).query_active_transactions).toBe(1));
    await expect(sql.begin(() => Promise.reject(new Error("own")))).rejects.toThrow("own");
    expect(figuresOf(sql).pool_active_connections).toBe(0);
  });

  test("a refused login is a connection error", async () => {
    const sql = watch(open({ database: "no_such_database" }));
    await expect(sql`SELECT 1`).rejects.toThrow("does not exist");
    expect(figuresOf(sql)).toMatchObject({ pool_connect_errors_total: 1, pool_wait_count: 0 });
  });

  test.runIf(version === 4)("a wait that is given up is a timeout, or cancelled", async () => {
    const sql = watch(open({ max: 1, query_timeout: 0.2 }));
    await sql.reserve();
    await expect(sql`SELECT 1`).rejects.toMatchObject({ code: "QUERY_TIMEOUT" });
    await expect(sql.begin(() => 1).signal(AbortSignal.abort())).rejects.toThrow();
    expect(figuresOf(sql)).toMatchObject({ pool_acquire_timeouts_total: 1, pool_wait_count: 0 });
  });

  test("15 reads in a row are N+1, and 30 requests of one read are not", async () => {
    const sql = watch(open());
    const read = (id) => sql`SELECT * FROM t WHERE id = ${id}`;
    await Promise.all(Array.from({ length: 30 }, (_, id) => asRequest(() => read(id))));
    expect(repeatsOf(sql)).toEqual([]);
    await asRequest(async () => {
      for (let id = 0; id < 15; id++) await read(id);
    });
    expect(repeatsOf(sql)).toEqual([15]);
  });
});
