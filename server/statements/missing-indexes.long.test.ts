import { existsSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { createDatabase, query } from "../../test/support/database";
import { studioWith } from "../../test/support/databases-here";
import { lacksPostgres13, startPostgres13 } from "../../test/support/postgres-13";
import { startServer } from "../../test/support/server";
import { BY_CUSTOMER, idOf, repeat, SHOP } from "../../test/support/workload";
import { checkHealth } from "../operations/health";
import { readIndexAdvice, readStatementPlan } from "../operations/statements";

const DEBIAN = "/usr/lib/postgresql/15";
const lacksHypopg = !existsSync(`${DEBIAN}/lib/hypopg.so`) && !process.env.CI;
if (lacksHypopg) console.error("Skipping a test: postgresql-15-hypopg is not installed.");

const database = "default";

const MORE = `
  CREATE TABLE "Items" (id int PRIMARY KEY, "orderId" int, note text);
  INSERT INTO "Items" SELECT n, n % 30000, 'x' FROM generate_series(1, 60000) n;
  CREATE TABLE small AS SELECT n, n AS m FROM generate_series(1, 5000) n;
  CREATE TABLE served AS SELECT n, n % 100 AS m FROM generate_series(1, 30000) n; CREATE INDEX ON served (n);
  CREATE TABLE events (day int, who int) PARTITION BY LIST (day);
  CREATE TABLE events_1 PARTITION OF events FOR VALUES IN (0); CREATE TABLE events_2 PARTITION OF events FOR VALUES IN (1);
  INSERT INTO events SELECT n % 2, n FROM generate_series(1, 30000) n;
  ANALYZE;`;

async function checkOf(caller) {
  return (await checkHealth(caller, { database, only: "missing-indexes" })).checks[0];
}

async function suggestsWhatHelps(witness, triedWith: string) {
  await repeat(
    witness,
    BY_CUSTOMER,
    "SELECT id FROM orders WHERE lower(email) = 'a5@example.com'",
    "SELECT id, email FROM orders ORDER BY placed DESC LIMIT 10",
    'SELECT i.* FROM orders o JOIN "Items" i ON i."orderId" = o.id WHERE o.id = 9',
    "SELECT * FROM events WHERE who = 5",
    // Half the table, a small table, and a table whose index serves.
    "SELECT max(email) FROM orders WHERE state = 'new'",
    "SELECT * FROM small WHERE m = 5",
    "SELECT * FROM served WHERE n = 5 AND m = 5",
  );
  const { caller, clock } = await studioWith({ default: { url: witness.url } });
  const { findings, summary } = await checkOf(caller);
  expect(findings.map(({ fix }) => fix).sort(), summary).toEqual([
    'CREATE INDEX "events_who_idx" ON public.events (who);',
    'CREATE INDEX CONCURRENTLY "Items_orderId_idx" ON public."Items" ("orderId");',
    'CREATE INDEX CONCURRENTLY "orders_customer_idx" ON public.orders (customer);',
    'CREATE INDEX CONCURRENTLY "orders_lower_email_idx" ON public.orders (lower(email));',
    'CREATE INDEX CONCURRENTLY "orders_placed_idx" ON public.orders (placed);',
  ]);
  const id = await idOf(caller, "SELECT * FROM orders WHERE customer");
  const advice = await readIndexAdvice(caller, { database, id });
  expect(advice.triedWith).toBe(triedWith);

  // The costs are close to the server's own, before and after the index is built.
  const realCost = async () =>
    JSON.parse(await witness.value(`EXPLAIN (FORMAT JSON) ${BY_CUSTOMER}`))[0].Plan["Total Cost"];
  const [{ costBefore, costAfter }] = advice.suggestions;
  expect(costBefore / (await realCost())).toBeCloseTo(1, 1);
  for (const { fix } of findings) await witness.rows(fix);
  expect(costAfter / (await realCost())).toBeCloseTo(1, 0);
  await clock.advance(60_000);
  expect(await checkOf(caller)).toMatchObject({ status: "ok" });
}

test("the scratch server finds the indexes that help, and no others", async () => {
  await suggestsWhatHelps(await createDatabase(SHOP + MORE), "scratch");
});

test.skipIf(lacksHypopg)("hypopg finds the same", async () => {
  const server = await startServer({ binaries: `${DEBIAN}/bin` });
  onTestFinished(() => server.stop());
  const witness = await createDatabase(
    `CREATE EXTENSION hypopg; ${SHOP}${MORE}`,
    server.url("postgres"),
  );
  await suggestsWhatHelps(witness, "hypopg");
});

test.skipIf(lacksPostgres13)(
  "PostgreSQL 13 gives a plan, and says that it needs hypopg",
  async () => {
    const { url, stop } = await startPostgres13();
    onTestFinished(stop);
    const witness = { rows: (sql: string) => query(url, sql) };
    await witness.rows(SHOP);
    await repeat(witness, BY_CUSTOMER);
    const { caller } = await studioWith({ default: { url } });
    const id = await idOf(caller, "SELECT * FROM orders");
    expect((await readStatementPlan(caller, { database, id })).plan.root.title).toBe("Seq Scan");
    expect(await checkOf(caller)).toMatchObject({
      status: "skipped",
      findings: [{ fix: expect.stringContaining("CREATE EXTENSION hypopg") }],
    });
  },
);
