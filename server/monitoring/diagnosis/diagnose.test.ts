import { expect, onTestFinished, test } from "vitest";
import { toPrometheus } from "../../../instrument/prometheus";
import { changeUrl, createDatabase } from "../../../test/support/database";
import { hold, inBackground, SLOW } from "../../../test/support/monitoring";
import { watchHere } from "../../../test/support/monitoring-here";
import { lacksPgBouncer, startPgBouncer } from "../../../test/support/pgbouncer";
import { startServer } from "../../../test/support/server";
import { stopSession } from "../../operations/activity";
import { readMetrics } from "../../operations/monitoring";

async function watch(sql = "") {
  const witness = await createDatabase(sql);
  return { url: witness.url, witness, studio: await watchHere({ url: witness.url }) };
}

async function onlyDiagnosis(studio, kind) {
  let state: { diagnoses: { kind: string }[] };
  await studio
    .soon(async () => {
      state = await studio.monitor();
      return state.diagnoses.map((diagnosis) => diagnosis.kind);
    })
    .toEqual([kind]);
  return { ...state, diagnosis: state.diagnoses[0] };
}

test("a pool of 2 with five slow queries shows 2 busy and 3 waiting, and is too small", async () => {
  const { url, studio } = await watch();
  const pool = studio.application(url, 2);
  inBackground(5, () => pool.query(SLOW));
  const { point, instances, diagnosis } = await onlyDiagnosis(studio, "pool-too-small");
  for (const shown of [point.application, instances[0]])
    expect(shown).toMatchObject({ busy: 2, idle: 0, waiting: 3, max: 2 });
  expect(diagnosis.summary).toBe(
    "shop has 2 of 2 connections busy, and 3 requests waiting for one.",
  );
  expect(diagnosis.fix).toContain("Raise the pool from 2 to 5");
});

test("connections that are never released are a leak, with the code that took them", async () => {
  const { url, studio } = await watch();
  const pool = studio.application(url, 2, { stacks: true, heldTooLongMs: 500 });
  async function forgetful() {
    const client = await pool.connect();
    await client.query("SELECT 'private'");
    return client;
  }
  const taken = [await forgetful(), await forgetful()];
  const { diagnosis } = await onlyDiagnosis(studio, "leak");
  expect(diagnosis.summary).toBe(
    "shop took 2 connections from its pool, and neither uses nor returns them.",
  );
  expect(diagnosis.exhibits.map(({ text }) => text)).toEqual([
    expect.stringMatching(/^at forgetful /),
    "SELECT ?",
  ]);
  for (const client of taken) client.release();
  await studio.soon(studio.kinds).toEqual([]);
});

test("a transaction left open is blamed, and not the pool's size", async () => {
  const { url, studio } = await watch();
  const pool = studio.application(url, 1);
  const client = await pool.connect();
  await client.query("BEGIN");
  inBackground(2, () => pool.query("SELECT 1"));
  const { diagnosis } = await onlyDiagnosis(studio, "idle-in-transaction");
  expect(diagnosis).toMatchObject({ severity: "fail", culprit: { id: String(client.processID) } });
  expect(diagnosis.evidence).toContain("2 requests wait for a connection meanwhile.");
});

test("a pile-up is traced through a waiting ALTER to the one holder, and ends when that is terminated", async () => {
  const { url, witness, studio } = await watch("CREATE TABLE orders (id int)");
  const holder = await hold(url, "BEGIN; SELECT FROM orders");
  const migration = await hold(url, "");
  inBackground(1, () => migration.query("ALTER TABLE orders ADD a int"));
  await expect.poll(() => witness.running("ALTER TABLE")).toBe(1);
  const pool = studio.application(url, 2);
  const reads = Promise.all([1, 2, 3].map(() => pool.query("SELECT FROM orders")));
  await studio
    .soon(async () => (await studio.monitor()).diagnoses[0]?.summary)
    .toMatch(
      `3 statements are queued behind one lock on orders, held by session ${holder.processID}`,
    );
  const { diagnosis } = await onlyDiagnosis(studio, "lock-queue");
  expect(diagnosis.evidence.join()).toContain("wants AccessExclusiveLock on orders");
  const { id, startedAt } = diagnosis.culprit;
  expect(await studio.read(stopSession, { id, how: "terminate", startedAt })).toEqual({
    id,
    how: "terminate",
  });
  await reads;
  await studio.soon(studio.kinds).toEqual([]);
});

test("pools that add up past the server's limit are told the size that fits, and a full server is named", async () => {
  const server = await startServer({ settings: { max_connections: "30" } });
  onTestFinished(() => server.stop());
  const url = server.url("postgres");
  const studio = await watchHere({ url });
  for (const instance of ["a", "b", "c"]) studio.application(url, 20, { instance });
  await studio
    .soon(async () => (await studio.monitor()).diagnoses)
    .toMatchObject([
      {
        kind: "over-committed",
        summary: expect.stringContaining("3 instances × a pool of 20 may open 60"),
        fix: expect.stringContaining("A pool of 8 an instance fits"),
      },
    ]);
  for (let index = 0; index < 24; index++) await hold(url, "");
  await studio.soon(studio.kinds).toContain("server-full");
});

test.skipIf(lacksPgBouncer)(
  "a full PgBouncer shows its queue, while the server is still watched past it",
  async () => {
    const { url, name } = await createDatabase();
    const pooled = await startPgBouncer(url, "default_pool_size = 2\n");
    const studio = await watchHere({
      url: pooled,
      directUrl: url,
      poolerUrl: changeUrl(pooled, { pathname: "pgbouncer" }),
    });
    const pool = studio.application(pooled, 500);
    inBackground(5, () => pool.query(SLOW));
    const { pooler, point } = await onlyDiagnosis(studio, "pooler-full");
    expect(pooler.pools).toMatchObject([
      { database: name, mode: "transaction", ours: true, busy: 2, waiting: 3, max: 2 },
    ]);
    expect(point.pooler.longestWaitMs).toBeGreaterThan(0);
    expect(point.server.active).toBeGreaterThanOrEqual(2);
    expect(toPrometheus(await studio.call(readMetrics))).toMatch(
      /^studio_pooler_waiting_clients\{.*\} 3$/m,
    );
  },
);

test("a poolerUrl that leads to PostgreSQL itself is explained", async () => {
  const { url } = await createDatabase();
  const studio = await watchHere({ url, poolerUrl: url });
  await studio
    .soon(async () => (await studio.monitor()).pooler.error?.message)
    .toContain("does not lead to PgBouncer's admin console");
});
