import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { connect } from "./support/database";
import { level, otlp } from "./support/otel";
import { createTeam } from "./support/team";
import { startWebServer } from "./support/web";

const SQL = `
  CREATE TABLE t (id int PRIMARY KEY, name text);
  CREATE TABLE big AS SELECT n AS id, md5(n::text) AS hash FROM generate_series(1, 60000) n;
  ALTER TABLE big ADD PRIMARY KEY (id)`;
const files = { "migrations/1_note.sql": "ALTER TABLE t ADD COLUMN note text;" };
const config = { alerts: { forMs: 1000, recoverMs: 2000 }, migrations: { lockTimeoutMs: 60_000 } };
const INGEST_TOKEN = "ingest-token-of-the-replica-tests";

// The tests run in order, and each leaves a leader and a follower for the next.
let team: Awaited<ReturnType<typeof createTeam>>;
let hook: Awaited<ReturnType<typeof startWebServer>>;
let application: typeof hook;
let logins: Record<string, { cookie: string }>;
let leader: Awaited<ReturnType<typeof serve>>;
let follower: typeof leader;
let waiting = 0;
const started = [];

async function serve() {
  const replica = await team.serve();
  started.push(replica);
  return { ...replica, api: (...call) => replica.as(logins.admin)(...call) };
}

beforeAll(async () => {
  hook = await startWebServer();
  application = await startWebServer((_, response) => {
    response.end(`pool_active_connections 2\npool_max_connections 2\npool_wait_count ${waiting}\n`);
    return undefined;
  });
  const env = { STUDIO_ALERT_WEBHOOK: hook.url, STUDIO_INGEST_TOKEN: INGEST_TOKEN };
  team = await createTeam(SQL, { files, config, env });
  const path = join(team.cwd, "studio.config.json");
  const written = JSON.parse(readFileSync(path, "utf8"));
  written.databases.staging.scrape = [{ url: application.url }];
  writeFileSync(path, JSON.stringify(written));
  leader = await serve();
  logins = await leader.people({ edna: "editor", vera: "viewer" });
  follower = await serve();
});

afterAll(async () => {
  await Promise.all(started.map((replica) => replica.stop("SIGKILL")));
  hook.close();
  application.close();
});

const leads = (replica) => replica.output.stderr.includes("This replica leads");
const notices = (kind) => hook.received.flatMap(({ body }) => JSON.parse(body)[kind] ?? []);
const saturation = () => notices("alert").filter(({ rule }) => rule === "saturation");
const audit = async (action) => (await follower.api(`/audit?action=${action}`)).body.entries;

async function listen(replica, headers = logins.admin) {
  const controller = new AbortController();
  onTestFinished(() => controller.abort());
  const response = await fetch(`${replica.origin}/api/v1/events?watch=staging`, {
    headers,
    signal: controller.signal,
  });
  const stream = { events: [], isOpen: true };
  void (async () => {
    let rest = "";
    for await (const text of response.body.pipeThrough(new TextDecoderStream())) {
      const frames = (rest + text).split("\n\n");
      rest = frames.pop();
      for (const frame of frames)
        if (frame.startsWith("data: ")) stream.events.push(JSON.parse(frame.slice(6)));
    }
  })()
    .catch(() => undefined)
    .then(() => Object.assign(stream, { isOpen: false }));
  return stream;
}

async function lockTable(database) {
  const client = await connect(database.url);
  onTestFinished(() => client.end());
  await client.query("BEGIN; LOCK TABLE t IN ACCESS SHARE MODE");
  return () => client.query("ROLLBACK");
}

test("one replica samples, and the other shows its readings and passes on what applications push", async () => {
  expect([leads(leader), leads(follower)]).toEqual([true, false]);
  const { events } = await listen(follower);
  await expect
    .poll(() => events.filter(({ type }) => type === "monitor").length)
    .toBeGreaterThan(2);
  const times = events
    .flatMap((event) => (event.database === "staging" && event.samples) || [])
    .map(({ at }) => at);
  const taken = (await leader.api("/databases/staging/samples")).body.samples.map(({ at }) => at);
  expect(new Set(times).size).toBeGreaterThan(1);
  expect(taken).toEqual(expect.arrayContaining(times));

  const report = {
    database: "production",
    gauges: [{ key: "pool_max_connections", value: 17, labels: {} }],
  };
  expect(
    (await follower.as({ Authorization: `Bearer ${INGEST_TOKEN}` })("/ingest", report)).status,
  ).toBe(200);
  for (const { origin } of [leader, follower])
    expect(await (await fetch(`${origin}/metrics`, { headers: logins.admin })).text()).toMatch(
      /pool_max_connections\{[^}]*production[^}]*\} 17/,
    );

  const exported = await fetch(`${follower.origin}/v1/metrics`, {
    method: "POST",
    headers: { Authorization: `Bearer ${INGEST_TOKEN}`, "Content-Type": "application/json" },
    body: JSON.stringify(otlp([level("max", 19)], { "studio.database": "production" })),
  });
  expect(await exported.json()).toEqual({});
  expect(await (await fetch(`${leader.origin}/metrics`, { headers: logins.admin })).text()).toMatch(
    /pool_max_connections\{[^}]*production[^}]*\} 19/,
  );
});

test("a transaction that one replica holds goes on through the other, for its owner alone, and is audited once", async () => {
  const spy = await connect(team.state.url);
  onTestFinished(() => spy.end());
  const [[name]] = await team.state.rows(
    "SELECT application_name FROM pg_stat_activity WHERE datname = current_database() AND application_name LIKE '% replica %' ORDER BY backend_start",
  );
  const overheard = [];
  spy.on("notification", (notice) => overheard.push(notice));
  await spy.query(`LISTEN studio_team_${name.split(" ").at(-1)}`);

  const query = "/databases/staging/query";
  const { id } = (await leader.api(query, { sql: "INSERT INTO t VALUES (1, 'one')", hold: true }))
    .body.transaction;
  const more = {
    sql: "INSERT INTO big VALUES (-1 - (SELECT count(*) FROM big), 'confidential')",
    transaction: id,
  };
  expect((await follower.as(logins.edna)(query, more)).body.error.code).toBe("transaction_ended");
  expect((await follower.as(logins.vera)(query, more)).status).toBe(403);
  expect((await follower.api(query, more)).body.transaction.affected).toBe(2);

  // Whoever else can connect to the state database reads nothing, and cannot have a statement run
  // again.
  await expect.poll(() => overheard.length).toBeGreaterThan(2);
  for (const { channel, payload } of overheard.splice(0)) {
    expect(Buffer.from(payload.split(" ")[1], "base64").includes("confidential")).toBe(false);
    await spy.query("SELECT pg_notify($1, $2)", [channel, payload]);
    await spy.query("SELECT pg_notify($1, $2)", [channel, `${payload.slice(0, -8)}AAAAAAAA`]);
  }
  const ended = await follower.api(`/databases/staging/transactions/${id}/commit`, {});
  expect(ended.body).toEqual({ writes: "committed", affected: 2 });
  expect(await team.staging.rows("DELETE FROM big WHERE id < 0 RETURNING hash")).toEqual([
    ["confidential"],
  ]);
  expect(await audit("console.end-transaction")).toHaveLength(1);
  expect((await audit("console.run")).map(({ outcome }) => outcome.status)).toEqual([
    "done",
    "refused",
    "failed",
    "done",
  ]);
});

test("a forwarded statement is cancelled when its caller leaves", async () => {
  const query = "/databases/staging/query";
  const { id } = (await leader.api(query, { sql: "INSERT INTO t VALUES (9)", hold: true })).body
    .transaction;
  const controller = new AbortController();
  const body = JSON.stringify({ sql: "SELECT pg_sleep(600)", transaction: id });
  const { signal } = controller;
  fetch(`${follower.origin}/api/v1${query}`, {
    method: "POST",
    headers: logins.admin,
    body,
    signal,
  }).catch(() => null);
  await expect.poll(() => team.staging.running("pg_sleep(600)")).toBe(1);
  controller.abort();
  await expect.poll(() => team.staging.running("pg_sleep(600)")).toBe(0);
  await expect
    .poll(
      async () => (await follower.api(`/databases/staging/transactions/${id}/rollback`, {})).status,
    )
    .toBe(200);
});

test("an upload is imported, and a prepared export downloaded, through the other replica", async () => {
  const headers = logins.admin;
  const sent = await fetch(`${follower.origin}/api/v1/uploads?name=t.csv`, {
    method: "POST",
    headers,
    body: "id,name\n2,two\n3,three\n",
  });
  const upload = await sent.json();
  const tables = "/databases/staging/tables/public";
  expect((await leader.api(`${tables}/t/import/preview`, upload)).status).toBe(200);
  const imported = (await leader.api(`${tables}/t/import`, upload)).body;
  expect((await leader.api(`/transfers/${imported.id}?wait=true`)).body).toMatchObject({
    phase: "done",
    rows: 2,
  });

  const { id } = (await leader.api(`${tables}/big/export`, {})).body;
  const file = `${follower.origin}/api/v1/transfers/${id}/file`;
  expect((await fetch(file, { headers: logins.edna })).status).toBe(404);
  const relayed = await (await fetch(file, { headers })).text();
  const direct = await (
    await fetch(`${leader.origin}/api/v1${tables}/big/export`, { headers })
  ).text();
  expect(direct.length).toBeGreaterThan(2_000_000);
  expect(relayed === direct).toBe(true);
  expect((await follower.api(`/transfers/${id}`)).body).toMatchObject({
    phase: "done",
    rows: 60_000,
  });
  expect((await fetch(file, { headers })).status).toBe(409);

  const failing = (
    await leader.api("/databases/staging/query/export", { sql: "SELECT 1 / (id - id) FROM t" })
  ).body;
  expect((await follower.api(`/transfers/${failing.id}/file`)).body.error.message).toMatch(
    /division by zero/i,
  );
});

test("removing a person with the command cuts their stream on a replica", async () => {
  const stream = await listen(follower, logins.vera);
  expect((await team.run("user", "remove", "vera@example.com")).code).toBe(0);
  await expect.poll(() => stream.isOpen).toBe(false);
});

test("an apply is followed and cancelled from the other replica", async () => {
  await lockTable(team.staging);
  const { events } = await listen(leader);
  const { id } = (await follower.api("/databases/staging/migrations/apply", { rehearse: false }))
    .body;
  await expect.poll(async () => (await leader.api(`/jobs/${id}`)).body.phase).toBe("applying");
  expect((await leader.api(`/jobs/${id}`, undefined, "DELETE")).status).toBe(200);
  expect((await leader.api(`/jobs/${id}?wait=true`)).body.state).toBe("cancelled");
  await expect
    .poll(() => events.findLast(({ job }) => job?.id === id)?.job.state)
    .toBe("cancelled");
});

test("when the leader is killed in an apply, the other takes over its alert, its history and its job", async () => {
  const requests = "/databases/production/requests";
  const request = (await follower.as(logins.edna)(requests, {})).body.id;
  expect((await follower.api(`${requests}/${request}/approve`, {})).status).toBe(200);
  const unlock = await lockTable(team.production);
  const apply = (replica) =>
    replica.as(logins.edna)("/databases/production/migrations/apply", {
      request,
      confirm: "production",
    });
  const job = (await apply(leader)).body;
  await expect.poll(() => team.production.running("ADD COLUMN note")).toBe(1);

  waiting = 3;
  const stored =
    "SELECT alert::json #>> '{delivery,state}' FROM studio_team.alerts WHERE alert LIKE '%\"saturation\"%'";
  await expect.poll(() => team.state.value(stored)).toBe("sent");
  const timeline = async () => (await follower.api("/databases/staging/timeline")).body.points;
  const before = (await timeline()).slice(0, -3);
  const incidentPath = `/databases/staging/incidents/${saturation()[0].incidentId}`;
  const incident = (await follower.api(incidentPath)).body;
  const load = async () => (await follower.api("/databases/production/load")).body;
  const storedLoad =
    "SELECT count(*) FROM studio_team.history_documents WHERE name LIKE 'points-1000-%' AND body LIKE '%ADD COLUMN note%'";
  await expect.poll(async () => Number(await team.state.value(storedLoad))).toBeGreaterThan(0);
  await team.state.rows(
    "INSERT INTO studio_team.metric_points VALUES ('old', '5m', now() - interval '6 minutes', '{}'), ('old', '1h', now() - interval '6 minutes', '{}')",
  );
  const { events } = await listen(follower);
  await leader.stop("SIGKILL");

  const lost = (await follower.api(`/jobs/${job.id}?wait=true`)).body;
  expect(lost).toMatchObject({ state: "failed", error: { code: "commit_unknown" } });
  await expect
    .poll(() => events.findLast((event) => event.job?.id === job.id)?.job.state)
    .toBe("failed");
  await expect
    .poll(() => notices("request").map(({ event }) => event))
    .toEqual(["opened", "approved", "failed"]);
  expect((await audit("migration.apply"))[0].outcome.status).toBe("unknown");
  expect((await follower.api(`${requests}/${request}`)).body.events.at(-1)).toMatchObject({
    kind: "failed",
    actor: "edna@example.com",
  });

  expect(leads(follower)).toBe(true);
  expect(before.length).toBeGreaterThan(0);
  const after = await timeline();
  expect(after.slice(0, before.length)).toEqual(before);
  expect(after.at(-1).at).toBeGreaterThan(before.at(-1).at);
  expect(
    await team.state.rows("SELECT range FROM studio_team.metric_points WHERE database = 'old'"),
  ).toEqual([["1h"]]);

  expect((await follower.api(incidentPath)).body).toMatchObject({
    startedAt: incident.startedAt,
    title: incident.title,
  });
  expect((await load()).statements[0].query).toContain("ADD COLUMN note");

  waiting = 0;
  await expect.poll(() => saturation().map(({ state }) => state)).toEqual(["firing", "resolved"]);
  expect(saturation()[1].id).toBe(saturation()[0].id);

  await unlock();
  const again = (await apply(follower)).body;
  expect((await follower.api(`/jobs/${again.id}?wait=true`)).body).toMatchObject({
    state: "done",
    error: null,
  });
  expect(await team.production.rows("SELECT note FROM t")).toEqual([]);
  [leader, follower] = [follower, await serve()];
  expect((await follower.api(`/jobs/${job.id}`)).body.state).toBe("failed");
});

test("replicas reconnect, alerts are sent while the state database refuses them, and a stop hands over", async () => {
  const gate = await connect(team.staging.url);
  onTestFinished(() => gate.end());
  await gate.query(`ALTER DATABASE ${team.state.name} ALLOW_CONNECTIONS false`);
  await gate.query("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = $1", [
    team.state.name,
  ]);
  await expect.poll(() => leader.output.stderr).toContain("has lost the state database");
  waiting = 3;
  await expect.poll(() => saturation().length).toBe(3);
  await expect.poll(() => follower.output.stderr).toContain("has lost the state database");
  // The follower is back first, and must leave the lead to the one that knows the alert.
  leader.child.kill("SIGSTOP");
  await gate.query(`ALTER DATABASE ${team.state.name} ALLOW_CONNECTIONS true`);
  await expect.poll(() => follower.output.stderr).toContain("answers again");
  leader.child.kill("SIGCONT");
  await expect.poll(() => leader.output.stderr).toContain("answers again");
  expect(leads(follower)).toBe(false);

  expect(await leader.stop()).toBe(0);
  await expect.poll(() => leads(follower)).toBe(true);
  const alerts = async () => (await follower.api("/databases/staging/alerts")).body.alerts;
  await expect.poll(async () => (await alerts()).map(({ id }) => id)).toContain(saturation()[2].id);
  waiting = 0;
  await expect
    .poll(() => saturation().at(-1))
    .toMatchObject({ id: saturation()[2].id, state: "resolved" });
});
