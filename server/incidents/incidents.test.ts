import { execFileSync } from "node:child_process";
import { readdirSync, statSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { ManualClock } from "../../test/support/clock";
import { createDatabase } from "../../test/support/database";
import { hold, inBackground } from "../../test/support/monitoring";
import { watchFolder, watchHere } from "../../test/support/monitoring-here";
import { writeFiles } from "../../test/support/project";
import { startProxy } from "../../test/support/proxy";
import { startWebServer } from "../../test/support/web";
import { callerOf } from "../access/caller";
import { keeperOf } from "../monitoring/history/keeper";
import { stopSampling } from "../monitoring/sampler";
import { readTopStatements } from "../operations/activity";
import { listIncidents, readIncidentMarkdown, readIncidentRecord } from "../operations/incidents";
import { stopStudio } from "../operations/lifecycle";
import { readLoad, readTimeline } from "../operations/monitoring";
import { expiredIncidents, MAX_INCIDENTS, newIncidentId } from "./store";

const HOUR_MS = 3_600_000;
const TABLE = "CREATE TABLE orders (id int PRIMARY KEY, note text); INSERT INTO orders VALUES (1)";
const GOLANG_MIGRATE = {
  "migrations/1_orders.up.sql": "SELECT 1;",
  "migrations/1_orders.down.sql": "SELECT 1;",
  "migrations/2_notes.up.sql": "SELECT 2;",
  "migrations/2_notes.down.sql": "SELECT 2;",
};

const incidentsOf = async (here, kind) =>
  (await here.read(listIncidents)).incidents.filter((one) => one.kind === kind);
const save = ({ studio }) => keeperOf(studio, studio.databases.get("default")).save();

async function pileUp(here, url) {
  const holder = await hold(url, "BEGIN; UPDATE orders SET note = 'secret of the holder'");
  const waiter = await hold(url, "SELECT 1");
  inBackground(1, () => waiter.query("UPDATE orders SET note = 'secret of the waiter'"));
  await here.soon(() => incidentsOf(here, "lock-queue")).toMatchObject([{ endedAt: null }]);
  const [{ id }] = await incidentsOf(here, "lock-queue");
  await here
    .soon(async () => (await here.read(readIncidentRecord, { id })).sessions)
    .not.toEqual([]);
  return { id, holder };
}

test("a lock pile-up is recorded with its evidence, hidden from a viewer, and kept over a restart", async () => {
  const witness = await createDatabase(`${TABLE}; CREATE EXTENSION pg_stat_statements;
    CREATE TABLE schema_migrations (version bigint PRIMARY KEY, dirty boolean NOT NULL);
    INSERT INTO schema_migrations VALUES (1, false)`);
  const here = await watchHere({ url: witness.url }, {}, GOLANG_MIGRATE);
  const top = async (studio) =>
    (await studio.read(readTopStatements, { range: "24h" })).statements.map(({ query }) => query);
  await top(here);
  await here.clock.advance(5000);
  await witness.rows("SELECT count(note) FROM orders");
  // This ledger keeps no times.
  await witness.rows("UPDATE schema_migrations SET version = 2");
  await here.soon(() => top(here)).toContain("SELECT count(note) FROM orders");

  const { id, holder } = await pileUp(here, witness.url);
  await holder.query("ROLLBACK");
  await here.soon(async () => (await incidentsOf(here, "lock-queue"))[0].endedAt).not.toBeNull();
  await here.clock.advance(3000);
  await here
    .soon(async () => (await here.read(readIncidentRecord, { id })).migrations)
    .toHaveLength(1);
  const record = await here.read(readIncidentRecord, { id });
  const waiting = record.sessions.find(({ blockedBy }) => blockedBy.length > 0);
  expect(waiting).toMatchObject({ blockedBy: [String(holder.processID)] });
  expect(waiting.query).toContain("secret of the waiter");
  expect(record.migrations).toMatchObject([{ id: "2_notes.up", notBefore: expect.any(Number) }]);
  expect(record.timeline.points[0].at).toBeLessThan(record.startedAt);
  expect(record.timeline.points.at(-1).at).toBeGreaterThan(record.endedAt);
  expect(record.load.statements[0]).toMatchObject({
    query: "UPDATE orders SET note = ?",
    wait: "Lock: transactionid",
    statementId: expect.stringMatching(/^-?\d+$/),
  });
  expect((await here.read(readIncidentMarkdown, { id })).markdown).toContain(
    "secret of the holder",
  );

  await stopStudio(here.studio);
  const later = await watchFolder(here.cwd, new ManualClock(here.clock.now() + 7 * HOUR_MS));
  expect(await later.read(readIncidentRecord, { id })).toEqual(record);
  expect(await top(later)).toContain("SELECT count(note) FROM orders");
  expect((await later.read(readTimeline, { range: "24h" })).points[0].at).toBeLessThanOrEqual(
    record.startedAt,
  );
  const window = { from: String(record.startedAt), to: new Date(record.endedAt).toISOString() };
  const zoomed = await later.read(readTimeline, window);
  expect(zoomed.stepMs).toBe(1000);
  expect(zoomed.points[0]).toEqual(
    record.timeline.points.find(({ at }) => at === record.startedAt),
  );
  expect((await later.read(readLoad, window)).points[0].waits).toEqual({
    "Lock: transactionid": 1,
  });
  await expect(later.read(readLoad, { from: 5 })).rejects.toThrow("time range");
  await expect(later.read(readIncidentRecord, { id: "../x" })).rejects.toThrow("no such incident");

  const viewer = {
    ...callerOf("vera", { role: "viewer", databaseRoles: {} }),
    studio: later.studio,
  };
  const seen = await Promise.all([
    listIncidents(viewer, { database: "default" }),
    readIncidentRecord(viewer, { database: "default", id }),
    readIncidentMarkdown(viewer, { database: "default", id }),
    readLoad(viewer, { database: "default", ...window }),
    readTopStatements(viewer, { database: "default", range: "24h" }),
  ]);
  expect(JSON.stringify(seen)).not.toMatch(/secret|SET note|count\(note/);
  expect(seen[1].sessions).toHaveLength(record.sessions.length);
});

test("a record that was open when the studio died goes on if its trouble does, and else has no known end", async () => {
  const witness = await createDatabase(TABLE);
  const first = await watchHere({ url: witness.url });
  const { id, holder } = await pileUp(first, witness.url);
  await save(first);
  stopSampling(first.studio);

  const second = await watchFolder(first.cwd, new ManualClock(first.clock.now() + 20_000));
  await second.soon(() => incidentsOf(second, "lock-queue")).toMatchObject([{ id, endedAt: null }]);
  await save(second);
  stopSampling(second.studio);

  await holder.query("ROLLBACK");
  const third = await watchFolder(first.cwd, new ManualClock(second.clock.now() + 2000));
  const record = await third.read(readIncidentRecord, { id });
  expect(record).toMatchObject({ interrupted: true, endedAt: record.lastSeenAt + 1000 });
  expect(JSON.stringify(record.sessions)).toContain("secret of the holder");
});

test("an outage has a record, which its alert links to, in private files that git ignores", async () => {
  const proxy = await startProxy((await createDatabase()).url);
  const hook = await startWebServer();
  onTestFinished(() => hook.close());
  const here = await watchHere(
    { url: proxy.url },
    { alerts: { webhookUrl: hook.url, forMs: 1000 } },
  );
  await proxy.close();
  await here.soon(() => hook.received).not.toEqual([]);
  const [{ id }] = await incidentsOf(here, "unreachable");
  const { text, alert } = JSON.parse(hook.received[0].body);
  expect(alert.incidentId).toBe(id);
  expect(text).toContain(`/db/default/incidents/${id}`);
  await stopStudio(here.studio);

  writeFiles(here.cwd, { ".studio/queries/a.sql": "SELECT 1" });
  const git = (...args) => execFileSync("git", args, { cwd: here.cwd, encoding: "utf8" });
  git("init", "-q");
  expect(git("status", "--porcelain", "-uall", ".studio")).toBe("?? .studio/queries/a.sql\n");
  const history = join(here.cwd, ".studio/history");
  const paths = readdirSync(history, { recursive: true }).map((path) => join(history, path));
  expect([history, ...paths].filter((path) => statSync(path).mode & 0o077)).toEqual([]);

  for (const path of paths.filter((one) => one.includes("points-"))) truncateSync(path, 40);
  const later = await watchFolder(here.cwd, new ManualClock(here.clock.now() + 1000));
  expect((await later.read(readIncidentRecord, { id })).error.message).toBeTruthy();
  expect(later.logged()).toContain("is left out of the history");
});

test("a leak's stack is kept, also where nothing can be stored", async () => {
  const { url } = await createDatabase();
  const here = await watchHere({ url }, {}, { ".studio": "a file in the way" });
  const pool = here.application(url, 2, { stacks: true, heldTooLongMs: 50 });
  const forgetToRelease = () => pool.connect();
  await Promise.all([forgetToRelease(), forgetToRelease()]);
  await here.soon(() => incidentsOf(here, "leak")).toHaveLength(1);
  const [{ id }] = await incidentsOf(here, "leak");
  expect((await here.read(readIncidentRecord, { id })).held[0].stack).toContain("forgetToRelease");
  await save(here);
  expect((await here.read(listIncidents)).problem.message).toContain("Cannot write");
});

test("the records that are too old or too many expire", () => {
  const now = Date.UTC(2027, 0, 31);
  const namesAt = (at) => {
    const id = newIncidentId(at);
    return [`incident-${id}`, `evidence-${id}`];
  };
  const old = namesAt(now - 31 * 24 * HOUR_MS);
  const recent = Array.from({ length: MAX_INCIDENTS + 1 }, (_, age) => namesAt(now - age * 1000));
  expect(expiredIncidents([...old, ...recent[0], "statement-texts"], now)).toEqual(old);
  expect(expiredIncidents(recent.flat(), now)).toEqual(recent.at(-1));
});
