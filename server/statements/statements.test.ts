import { existsSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { createDatabase } from "../../test/support/database";
import { studioWith } from "../../test/support/databases-here";
import { failure } from "../../test/support/engine";
import { BY_CUSTOMER, idOf, listed, repeat, SHOP } from "../../test/support/workload";
import { callerOf } from "../access/caller";
import { runQuery } from "../operations/console";
import { prepareQueryExport, prepareTableExport, sendExport } from "../operations/export";
import { checkHealth } from "../operations/health";
import { readMonitor } from "../operations/monitoring";
import { draftSuggestedIndex, readStatement, readStatementPlan } from "../operations/statements";
import * as tables from "../operations/tables";

const database = "default";

async function shop(sql = SHOP) {
  const witness = await createDatabase(sql);
  return { witness, ...(await studioWith({ default: { url: witness.url } })) };
}

test("the studio's own statements are not listed, and the application's of the same shape are", async () => {
  const { witness, caller, clock } = await shop(
    "CREATE EXTENSION pg_stat_statements; CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (1)",
  );
  const before = (await listed(caller)).map(({ id }) => id);
  const table = { database, schema: "public", table: "t" };
  for (const read of [tables.listTables, tables.readSchemaMap, tables.readServerLock])
    await read(caller, { database });
  for (const read of [
    tables.readRows,
    tables.describeTable,
    tables.readStructure,
    tables.countRows,
  ])
    await read(caller, table);
  await tables.countRows(caller, { ...table, exact: true });
  await tables.readRowsByKey(caller, { ...table, keys: [{ id: "1" }] });
  for (const { id } of [
    await prepareTableExport(caller, table),
    await prepareQueryExport(caller, { database, sql: "TABLE t" }),
  ])
    await (await sendExport(caller, { id, sink: async () => undefined })).finished;
  await checkHealth(caller, { database });
  await readMonitor(caller, { database });
  await runQuery(caller, { database, sql: "SELECT max(id) FROM t" });
  await witness.rows("SELECT count(*) FROM t; SELECT id FROM t WHERE id = 1 LIMIT 1");
  await clock.advance(5000);
  const added = (await listed(caller)).filter(({ id }) => !before.includes(id));
  expect(added.map(({ query, calls }) => [query, calls]).sort()).toEqual([
    ["SELECT count(*) FROM t", 1],
    ["SELECT id FROM t WHERE id = $1 LIMIT $2", 1],
    ["SELECT max(id) FROM t", 1],
  ]);
});

test("a statement has a trend and a plan, is never run, and is hidden from a viewer", async () => {
  const { witness, caller, clock, studio } = await shop();
  await repeat(witness, "UPDATE orders SET customer = customer + 1 WHERE id = 5");
  const id = await idOf(caller, "UPDATE orders SET customer");
  await repeat(witness, "UPDATE orders SET customer = customer + 1 WHERE id = 5");
  await clock.advance(31_000);
  const report = await readStatement(caller, { database, id });
  expect(report).toMatchObject({ totals: { calls: 6 }, trend: [{ calls: 3, rows: 3 }] });
  const { plan } = await readStatementPlan(caller, { database, id });
  expect(plan.root).toMatchObject({
    title: "Update",
    children: [{ subject: "orders using orders_pkey" }],
  });
  expect(await witness.value("SELECT customer FROM orders WHERE id = 5")).toBe("11");

  const viewer = { ...callerOf("vi", { role: "viewer", databaseRoles: {} }), studio };
  expect(await readStatement(viewer, { database, id })).toEqual({ ...report, query: null });
  expect((await readStatementPlan(viewer, { database, id })).plan).toBeNull();
  expect((await failure(readStatement(caller, { database, id: "12" }))).code).toBe("not_found");
});

test("text whose values were taken out is planned where it can be, and says why where it cannot", async () => {
  const { witness, caller } = await shop(`${SHOP}
    CREATE TABLE gone (a int);
    CREATE TABLE parts (day int) PARTITION BY LIST (day); CREATE TABLE part1 PARTITION OF parts FOR VALUES IN (1);
    CREATE TABLE part2 PARTITION OF parts FOR VALUES IN (2)`);
  const planned = [
    "SELECT id FROM orders WHERE placed > now() - interval '1 day' AND placed < timestamp with time zone '2030-01-01'",
    "SELECT extract(year FROM placed) FROM orders WHERE id IN (1, 2, 3)",
    "SELECT date_trunc('day', placed), count(*) FROM orders GROUP BY date_trunc('day', placed)",
    "SELECT sum(CASE WHEN state = 'new' THEN 1 ELSE 0 END) FROM orders",
    "SELECT 1 + 2, concat('a', id), '$9' FROM orders, generate_series(1, 2) LIMIT 1",
    "SELECT day FROM parts WHERE day = 1",
  ];
  await witness.rows(`${planned.join(";")}; SELECT a FROM gone; DROP TABLE gone`);
  const planOf = async (sql: string) =>
    readStatementPlan(caller, {
      database,
      id: await idOf(
        caller,
        sql
          .slice(0, 15)
          .split(/['\d]/)[0]
          .replace(/^SELECT $/, "SELECT $$1 +"),
      ),
    });
  for (const sql of planned) {
    const { plan, note } = await planOf(sql);
    expect(JSON.stringify(plan), `${sql}: ${note}`).toContain("Scan");
  }
  expect(await planOf("SELECT a FROM gone")).toEqual({
    plan: null,
    note: expect.stringContaining('"gone" does not exist'),
  });
  expect(await planOf("DROP TABLE gone")).toEqual({
    plan: null,
    note: expect.stringContaining("Only a SELECT"),
  });
});

test("a suggested index is drafted once, and nothing else can be", async () => {
  const { witness, caller } = await shop();
  await repeat(witness, BY_CUSTOMER);
  const [{ findings }] = (await checkHealth(caller, { database, only: "missing-indexes" })).checks;
  const [{ statement: id, index, fix }] = findings;
  const { file } = await draftSuggestedIndex(caller, { database, id, index });
  expect(readFileSync(file, "utf8")).toBe(`${fix}\n`);
  expect(fix).toBe('CREATE INDEX CONCURRENTLY "orders_customer_idx" ON public.orders (customer);');
  expect(existsSync(file.replace(/sql$/, "down.sql"))).toBe(true);
  expect((await failure(draftSuggestedIndex(caller, { database, id, index }))).code).toBe(
    "conflict",
  );
  expect((await failure(draftSuggestedIndex(caller, { database, id, index: "other" }))).code).toBe(
    "not_found",
  );
  expect(await witness.value("SELECT count(*) FROM pg_indexes WHERE tablename = 'orders'")).toBe(
    "1",
  );
});
