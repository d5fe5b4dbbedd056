import { describe, expect, onTestFinished, test } from "vitest";
import { createDatabase } from "../../test/support/database";
import { open, openMongo } from "../../test/support/engine";
import { startSlowFind } from "../../test/support/mongo-operations";
import { lacksMongo } from "../../test/support/mongodb";
import { hold, inBackground, SLOW } from "../../test/support/monitoring";
import { expiredChunks } from "./history/chunks";
import { chartLoad, LoadHistory, packLoad, unpackLoad } from "./load";

const DAY = 86_400_000;
const activeOn = async ({ activity }) => (await activity.readServer()).details.load.active;

test("load is a mean of its samples, and both charts add up to it however many statements there are", () => {
  const history = new LoadHistory();
  const many = Array.from({ length: 200 }, (_, index) => ({
    wait: `wait ${index % 10}`,
    query: `SELECT c${index}`,
    statementId: null,
    count: 1,
  }));
  history.add(DAY, { active: many });
  history.add(DAY + 1000, { active: [] });
  const steps = history.between("1h", 0, Infinity);
  expect(unpackLoad(JSON.parse(JSON.stringify(packLoad(steps))))).toEqual(steps);
  const { points } = chartLoad(steps, 10_000);
  const total = (bands) => Object.values(bands).reduce((sum, value) => sum + value, 0);
  expect([total(points[0].waits), total(points[0].statements)]).toEqual([100, 100]);
  expect(steps[0].counts.length).toBeLessThanOrEqual(90);

  history.add(3 * DAY, { active: [] });
  expect(history.between("24h", 0, Infinity)).toHaveLength(1);
});

test("a chunk of history expires a day after its end", () => {
  const names = ["points-1000-0", "points-240000-0", "statements-0", "incident-x"];
  expect(expiredChunks(names, DAY + 61_000)).toEqual(["points-1000-0"]);
});

test("PostgreSQL's load has this database's statements, without their values", async () => {
  const [busy, quiet] = await Promise.all([createDatabase(), createDatabase()]);
  for (const client of [await hold(busy.url, "SELECT 1"), await hold(busy.url, "SELECT 1")])
    inBackground(1, () => client.query(SLOW));
  const database = open(busy.url);
  await expect
    .poll(() => activeOn(database))
    .toMatchObject([
      { wait: "Timeout: PgSleep", count: 2, query: expect.stringContaining("pg_sleep(?)") },
    ]);
  expect(await activeOn(open(quiet.url))).toEqual([]);
});

describe.skipIf(lacksMongo)("MongoDB", () => {
  test("its load has the running operations, without their values", async () => {
    const { database, witness } = await openMongo();
    expect(await activeOn(database)).toEqual([]);
    onTestFinished((await startSlowFind(witness, { filter: { note: { $ne: "secret" } } })).stop);
    const active = await activeOn(database);
    expect(active).toMatchObject([
      { wait: "Running", count: 1, query: expect.stringContaining("note") },
    ]);
    expect(JSON.stringify(active)).not.toContain("secret");
  });
});
