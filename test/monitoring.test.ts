import { spawnSync } from "node:child_process";
import { request } from "node:http";
import pg from "pg";
import { expect, onTestFinished, test } from "vitest";
import { instrument } from "../instrument/index";
import { runStudio } from "./support/command";
import { createDatabase } from "./support/database";
import { findOnPath } from "./support/executables";
import { hold, INGEST_TOKEN, inBackground, SLOW, watchDatabase } from "./support/monitoring";
import { startServer } from "./support/server";
import { startWebServer } from "./support/web";

const gauge = (key, value, labels = {}) => ({ key, value, labels });

async function serve(answer?) {
  const server = await startWebServer(answer);
  onTestFinished(server.close);
  return server;
}

test("the ingest token pushes metrics, and opens nothing else", async () => {
  const { url } = await createDatabase();
  const studio = await watchDatabase({ url });
  const report = { gauges: [gauge("pool_active_connections", 1)] };
  expect((await studio.push(report)).status).toBe(200);
  expect((await (await studio.push(report, "wrong")).json()).error.message).toBe(
    "Pushing metrics needs the ingest token.",
  );
  const headers = { Authorization: `Bearer ${INGEST_TOKEN}` };
  for (const path of [
    "/",
    "/metrics",
    "/api/v1/databases",
    "/api/v1/ingest",
    "/api/v1/databases/default/ingest-setup",
    `/?token=${INGEST_TOKEN}`,
  ])
    expect((await studio.fetch(path, { headers })).status, path).toBe(401);
  expect(
    (
      await studio.fetch("/api/v1/databases/default/tables/public/t/changes", {
        method: "POST",
        headers,
      })
    ).status,
  ).toBe(401);

  // As from a container, which has its own name for the machine.
  const status = await new Promise((resolve) =>
    request(
      `${studio.origin}/api/v1/ingest`,
      { method: "POST", headers: { ...headers, Host: "studio.internal" } },
      (response) => resolve(response.resume().statusCode),
    ).end(JSON.stringify(report)),
  );
  expect(status).toBe(200);
  const same = await runStudio([url, "--port", "0", "--no-open", "--json"], {
    env: { STUDIO_TOKEN: "a", STUDIO_INGEST_TOKEN: "a" },
  });
  expect([same.code, same.json.error.code]).toEqual([1, "invalid_config"]);
});

test("a push past a limit is refused with that limit", async () => {
  const studio = await watchDatabase({ url: (await createDatabase()).url });
  const refusal = async (body) => {
    const response = await studio.push(body);
    return `${response.status} ${(await response.json()).error?.why}`;
  };
  const labelled = (labels) => ({ gauges: [gauge("pool_wait_count", 0, labels)] });
  expect(await refusal({ padding: "x".repeat(300_000) })).toBe("413 A body may be up to 256 kB.");
  expect(
    await refusal(labelled(Object.fromEntries([..."abcdefghijk"].map((name) => [name, ""])))),
  ).toBe("400 gauges.0.labels: a metric may have up to 10 labels");
  expect(await refusal(labelled({ a: "x".repeat(129) }))).toContain("up to 128 characters");
  expect(await refusal(labelled({ 'a"} 1\n': "x" }))).toContain("a label is named with");
  expect(await refusal({ gauges: [gauge("other", 1)] })).toContain("400 None of its names");
  expect(await refusal({ ...labelled({}), database: "nope" })).not.toContain("default");
  const many = {
    gauges: Array.from({ length: 200 }, (_, index) =>
      gauge("pool_wait_count", 0, { index: String(index) }),
    ),
  };
  expect((await studio.push(many)).status).toBe(200);
  expect(await refusal(labelled({}))).toBe("413 The studio follows up to 200 at once.");
});

test("endpoints are scraped in our format and in Prisma's, each instance and their total", async () => {
  const { url } = await createDatabase();
  const pool = instrument(new pg.Pool({ connectionString: url, max: 3, idleTimeoutMillis: 0 }), {
    application: "ours",
    studio: false,
  });
  onTestFinished(() => pool.end());
  await pool.query("SELECT 1");
  const ours = await serve(pool.$metrics.handler);
  let calls = 0;
  const prisma = await serve((_, response) => {
    calls += 10;
    response.end(`# TYPE process_cpu_seconds_total counter\r\nprocess_cpu_seconds_total 5\r
prisma_pool_connections_open 4\r\nprisma_pool_connections_busy 3\r\nprisma_pool_connections_idle 21\r\nprisma_client_queries_wait -1\r
prisma_datasource_queries_total ${calls} 1700000000000\r
prisma_datasource_queries_duration_histogram_ms_bucket{le="10"} 0\r\nprisma_datasource_queries_duration_histogram_ms_bucket{le="50"} ${calls}\r
prisma_datasource_queries_duration_histogram_ms_bucket{le="+Inf"} ${calls}\r\nprisma_datasource_queries_duration_histogram_ms_count ${calls}\r\n`);
  });
  const broken = await serve(() => 500);
  const scrape = [
    { url: ours.url, token: "s3cret" },
    { url: prisma.url, application: "prisma", poolSize: 9 },
    { url: `${broken.url}/m?key=s3cret` },
  ];
  const studio = await watchDatabase({ url, scrape });
  await expect
    .poll(() => studio.read("monitor"))
    .toMatchObject({
      instances: [
        { application: "ours", via: "scrape", busy: 0, idle: 1, max: 3 },
        { application: "prisma", busy: 3, idle: 1, waiting: 0, max: 9, recent: { queryP50: 30 } },
      ],
      point: { application: { busy: 3, idle: 2, max: 12 } },
      scrapeErrors: [{ why: "It answered with status 500." }],
    });
  expect(ours.received[0].headers.authorization).toBe("Bearer s3cret");
  expect(JSON.stringify(await studio.read("monitor"))).not.toContain("s3cret");
  expect((await studio.read("shapes")).shapes).toMatchObject([
    { application: "ours", shape: "SELECT ?", calls: 1 },
  ]);
});

test.skipIf(!findOnPath("promtool") && !process.env.CI)(
  "promtool faults /metrics only for the inherited names",
  async () => {
    const { url } = await createDatabase();
    const studio = await watchDatabase({ url });
    studio.application(url, 2, {
      instance: 'a"b\\c\n<d>',
      labels: { zone: "x", database: "other" },
    });
    await studio.read("health?speed=quick");
    await expect.poll(async () => (await studio.read("monitor")).instances).toHaveLength(1);
    const text = await (await studio.fetch("/metrics")).text();
    expect(text).toContain(
      'pool_max_connections{zone="x",database="default",source="application",application="shop",pool_instance="a\\"b\\\\c\\n<d>"} 2\n',
    );
    const { stdout, stderr } = spawnSync("promtool", ["check", "metrics"], {
      input: text,
      encoding: "utf8",
    });
    expect([...new Set(`${stdout}${stderr}`.match(/^\S+/gm))].sort()).toEqual([
      "pool_wait_count",
      "pool_wait_duration_ms",
      "query_operation_total_elapsed_time_ms",
      "query_total_elapsed_time_ms",
      "query_total_operations",
      "query_total_queries",
    ]);
    const { gauges } = await (await studio.fetch("/metrics?format=json")).json();
    expect(gauges).toContainEqual({
      key: "pool_max_connections",
      labels: { database: "default", source: "studio" },
      value: 5,
      description: expect.any(String),
    });
  },
);

test("an outage is a gap and one alert, sent despite a failing webhook, and then a recovery", async () => {
  const server = await startServer();
  onTestFinished(() => server.stop());
  const statuses = [500];
  const hook = await serve(() => statuses.shift() ?? 200);
  const studio = await watchDatabase(
    { url: server.url("postgres") },
    { alerts: { webhookUrl: `${hook.url}/s3cret`, forMs: 1000, recoverMs: 1000 } },
  );
  await expect.poll(async () => (await studio.read("monitor")).point.server?.commits).toBeDefined();
  await server.halt("SIGQUIT");
  await expect
    .poll(async () => (await studio.read("alerts")).alerts)
    .toMatchObject([{ rule: "unreachable", resolvedAt: null, delivery: { state: "sent" } }]);
  await server.launch();
  await expect
    .poll(() => hook.received.map(({ body }) => JSON.parse(body).alert.state))
    .toEqual(["firing", "firing", "resolved"]);
  expect(JSON.parse(hook.received[2].body).text).toMatch(
    /^Recovered on default: The database cannot be reached\. It lasted/,
  );

  const seen = (await studio.read("timeline")).points.flatMap((point) => point.server ?? []);
  const down = seen.findLastIndex((values) => values.down);
  expect(seen[down]).toEqual({ down: 1 });
  expect(seen[down + 1].max).toBe(100);
  expect(seen[down + 1].commits).toBeUndefined();
  expect(JSON.stringify(await studio.read("alerts")) + studio.output.stderr).not.toContain(
    "s3cret",
  );
});

test("saturation, wait time and a failing check raise alerts, whose names cannot ping a channel", async () => {
  const witness = await createDatabase(
    `CREATE SEQUENCE "<!channel>" AS smallint; SELECT setval('"<!channel>"', 32000)`,
  );
  const hook = await serve();
  const alerts = { webhookUrl: hook.url, forMs: 1000, recoverMs: 1000, waitMs: 50 };
  const studio = await watchDatabase(
    { url: witness.url },
    { alerts, health: { intervalMs: 1000, ignore: ["connections"] } },
  );
  const pool = studio.application(witness.url, 1);
  inBackground(300, () => pool.query("SELECT pg_sleep(0.2)"));
  const firing = async () => (await studio.read("monitor")).alerts.map(({ rule }) => rule).sort();
  await expect.poll(firing).toEqual(["check:sequences", "saturation", "wait-time"]);
  await expect
    .poll(() => hook.received.map(({ body }) => JSON.parse(body).text).join())
    .toContain('"&lt;!channel&gt;" is at 32,000');
  await witness.rows(`ALTER SEQUENCE "<!channel>" AS bigint`);
  await expect.poll(firing).toEqual(["saturation", "wait-time"]);
});

test("a session is cancelled or terminated only if it is still the one that was shown, in this database", async () => {
  const [witness, other] = [await createDatabase(), await createDatabase()];
  const studio = await watchDatabase({ url: witness.url, protected: true });
  const [client, stranger] = [await hold(witness.url, ""), await hold(other.url, "")];
  const running = client
    .query(`${SLOW}; ALTER ROLE nobody PASSWORD 's3cret'`)
    .catch((error) => error.code);
  const find = async () =>
    (await studio.read("sessions")).sessions.find(({ id }) => id === String(client.processID));
  await expect
    .poll(find)
    .toMatchObject({ state: "active", query: expect.stringMatching(/PASSWORD '\*\*\*' …$/) });
  const session = await find();
  const stop = async (how, more = {}, id = session.id) =>
    (
      await studio.api(`/databases/default/sessions/${id}/${how}`, {
        ...session,
        confirm: "default",
        ...more,
      })
    ).status;
  const startedAt = await other.value(
    `SELECT extract(epoch FROM backend_start) FROM pg_stat_activity WHERE pid = ${stranger.processID}`,
  );
  expect(await stop("terminate", { startedAt }, stranger.processID)).toBe(409);
  expect([
    await stop("cancel", { confirm: "" }),
    await stop("cancel", { queryStartedAt: "1" }),
    await stop("terminate", { startedAt: "1" }),
  ]).toEqual([428, 409, 409]);
  expect([await stop("cancel"), await running]).toEqual([200, "57014"]);
  expect(await stop("terminate")).toBe(200);
  await expect.poll(find).toBeUndefined();
  const readOnly = await watchDatabase({ url: witness.url, readOnly: true });
  expect(
    (await readOnly.api("/databases/default/sessions/1/cancel", { startedAt: "1" })).body.error
      .code,
  ).toBe("read_only");
});

test("top statements cover the window only, or say how to enable them", async () => {
  const witness = await createDatabase("CREATE TABLE t (a int)");
  const studio = await watchDatabase({ url: witness.url });
  expect((await studio.read("statements")).unavailable.fix).toBe(
    "CREATE EXTENSION IF NOT EXISTS pg_stat_statements;",
  );
  await witness.rows("CREATE EXTENSION pg_stat_statements; SELECT a FROM t; SELECT a FROM t");
  const calls = async (range) =>
    (await studio.read(`statements?range=${range}`)).statements.find(
      ({ query }) => query === "SELECT a FROM t",
    )?.calls;
  await expect.poll(() => calls("all")).toBe(2);
  await witness.rows("SELECT a FROM t");
  await expect.poll(() => calls("1h")).toBe(1);
  expect((await studio.api("/compare", { from: "default", to: "default" })).status).toBe(200);
  expect(JSON.stringify(await studio.read("statements?range=all"))).not.toMatch(
    /pg_stat_get_activity|pg_depend/,
  );
});

test("100 open dashboards cost the database one reading a second", async () => {
  const witness = await createDatabase("CREATE EXTENSION pg_stat_statements");
  const studio = await watchDatabase({ url: witness.url });
  const controller = new AbortController();
  onTestFinished(() => controller.abort());
  await Promise.all(
    Array.from({ length: 100 }, () =>
      studio.fetch("/api/v1/events?watch=default", { signal: controller.signal }),
    ),
  );
  await Promise.all(
    Array.from({ length: 100 }, () =>
      Promise.all([studio.read("monitor"), studio.read("timeline"), studio.fetch("/metrics")]),
    ),
  );
  await expect.poll(async () => (await studio.read("samples")).samples.length).toBeGreaterThan(3);
  const readings = await witness.value(
    `SELECT sum(calls) FROM pg_stat_statements WHERE dbid = (SELECT oid FROM pg_database WHERE datname = current_database()) AND query LIKE '%"isHere"%'`,
  );
  // Beyond the seconds sampled: the greeting at the start, and the second now under way.
  expect(Number(readings)).toBeLessThanOrEqual((await studio.read("timeline")).points.length + 2);
  expect(Number(readings)).toBeGreaterThan(3);
});
