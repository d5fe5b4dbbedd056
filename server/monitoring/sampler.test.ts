import pg from "pg";
import { expect, onTestFinished, test } from "vitest";
import { instrument } from "../../instrument/index";
import { createDatabase } from "../../test/support/database";
import { inBackground } from "../../test/support/monitoring";
import { watchHere } from "../../test/support/monitoring-here";
import { startServer } from "../../test/support/server";
import { startWebServer } from "../../test/support/web";
import { readQueryShapes, readTopStatements } from "../operations/activity";
import { readAlerts } from "../operations/alerts";
import { readTimeline } from "../operations/monitoring";
import { compareDatabases } from "../operations/schema";

async function serve(answer?) {
  const server = await startWebServer(answer);
  onTestFinished(server.close);
  return server;
}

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
  const studio = await watchHere({ url, scrape });
  await studio
    .soon(() => studio.monitor())
    .toMatchObject({
      instances: [
        { application: "ours", via: "scrape", busy: 0, idle: 1, max: 3 },
        { application: "prisma", busy: 3, idle: 1, waiting: 0, max: 9, recent: { queryP50: 30 } },
      ],
      point: { application: { busy: 3, idle: 2, max: 12 } },
      scrapeErrors: [{ why: "It answered with status 500." }],
    });
  expect(ours.received[0].headers.authorization).toBe("Bearer s3cret");
  expect(JSON.stringify(await studio.monitor())).not.toContain("s3cret");
  expect((await studio.read(readQueryShapes)).shapes).toMatchObject([
    { application: "ours", shape: "SELECT ?", calls: 1 },
  ]);
});

test("an outage is a gap and one alert, sent despite a failing webhook, and then a recovery", async () => {
  const server = await startServer();
  onTestFinished(() => server.stop());
  const statuses = [500];
  const hook = await serve(() => statuses.shift() ?? 200);
  const studio = await watchHere(
    { url: server.url("postgres") },
    { alerts: { webhookUrl: `${hook.url}/s3cret`, forMs: 1000, recoverMs: 1000 } },
  );
  await studio.soon(async () => (await studio.monitor()).point.server?.commits).toBeDefined();
  await server.halt("SIGQUIT");
  await studio
    .soon(async () => (await studio.read(readAlerts)).alerts)
    .toMatchObject([{ rule: "unreachable", resolvedAt: null, delivery: { state: "sent" } }]);
  await server.launch();
  await studio
    .soon(() => hook.received.map(({ body }) => JSON.parse(body).alert.state))
    .toEqual(["firing", "firing", "resolved"]);
  expect(JSON.parse(hook.received[2].body).text).toMatch(
    /^Recovered on default: The database cannot be reached\. It lasted/,
  );

  const seen = (await studio.read(readTimeline)).points.flatMap((point) => point.server ?? []);
  const down = seen.findLastIndex((values) => values.down);
  expect(seen[down]).toEqual({ down: 1 });
  expect(seen[down + 1].max).toBe(100);
  expect(seen[down + 1].commits).toBeUndefined();
  expect(JSON.stringify(await studio.read(readAlerts)) + studio.logged()).not.toContain("s3cret");
});

test("saturation, wait time and a failing check raise alerts, whose names cannot ping a channel", async () => {
  const witness = await createDatabase(
    `CREATE SEQUENCE "<!channel>" AS smallint; SELECT setval('"<!channel>"', 32000)`,
  );
  const hook = await serve();
  const alerts = { webhookUrl: hook.url, forMs: 1000, recoverMs: 1000, waitMs: 50 };
  const studio = await watchHere(
    { url: witness.url },
    { alerts, health: { intervalMs: 1000, ignore: ["connections"] } },
  );
  const pool = studio.application(witness.url, 1);
  inBackground(300, () => pool.query("SELECT pg_sleep(0.2)"));
  const firing = async () => (await studio.monitor()).alerts.map(({ rule }) => rule).sort();
  await studio.soon(firing).toEqual(["check:sequences", "saturation", "wait-time"]);
  await studio
    .soon(() => hook.received.map(({ body }) => JSON.parse(body).text).join())
    .toContain('"&lt;!channel&gt;" is at 32,000');
  await witness.rows(`ALTER SEQUENCE "<!channel>" AS bigint`);
  await studio.soon(firing).toEqual(["saturation", "wait-time"]);
});

test("top statements cover the window only, or say how to enable them", async () => {
  const witness = await createDatabase("CREATE TABLE t (a int)");
  const studio = await watchHere({ url: witness.url });
  expect((await studio.read(readTopStatements)).unavailable.fix).toBe(
    "CREATE EXTENSION IF NOT EXISTS pg_stat_statements;",
  );
  await witness.rows("CREATE EXTENSION pg_stat_statements; SELECT a FROM t; SELECT a FROM t");
  const calls = async (range) =>
    (await studio.read(readTopStatements, { range })).statements.find(
      ({ query }) => query === "SELECT a FROM t",
    )?.calls;
  await studio.soon(() => calls("all")).toBe(2);
  await witness.rows("SELECT a FROM t");
  await studio.soon(() => calls("1h")).toBe(1);
  expect((await studio.call(compareDatabases, { from: "default", to: "default" })).changes).toEqual(
    [],
  );
  // Past the time for which an answer is shared.
  await studio.clock.advance(5000);
  expect(JSON.stringify(await studio.read(readTopStatements, { range: "all" }))).not.toMatch(
    /pg_stat_get_activity|pg_depend/,
  );
});
