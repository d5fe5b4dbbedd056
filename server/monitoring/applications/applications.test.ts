import { expect, onTestFinished, test } from "vitest";
import { startWebServer } from "../../../test/support/web";
import { Applications } from "./applications";
import { reportSchema } from "./report-schema";
import { scrape } from "./scrape";
import { snapshotsOf } from "./snapshots";

function snapshot(waiting: number, more: object, queries = 0) {
  const gauges = Object.entries({ pool_active_connections: 1, pool_wait_count: waiting });
  const report = {
    gauges: gauges.map(([key, value]) => ({ key, value })),
    counters: [{ key: "query_total_queries", value: queries }],
    ...more,
  };
  return snapshotsOf(reportSchema.parse(report), { application: "shop", instance: "a" })[0];
}

test("two pools with one name do not overwrite each other, and a restart is not two pools", () => {
  const applications = new Applications();
  applications.receive(snapshot(50, { startedAt: 1 }), "push");
  applications.receive(snapshot(0, { startedAt: 2 }), "push");
  expect(applications.states()).toHaveLength(1);
  applications.receive(snapshot(50, { startedAt: 1 }), "push");
  applications.receive(snapshot(0, { startedAt: 2 }), "push");
  expect(applications.states().map(({ waiting }) => waiting)).toEqual([0, 50]);
  expect(applications.warnings()).toMatchObject([
    { message: "Several pools of shop report as a." },
  ]);
});

test("copies of a client give one warning", () => {
  const applications = new Applications();
  for (const instance of ["a", "a#2"])
    applications.receive(snapshot(0, { instance, copies: 2 }), "push");
  expect(applications.warnings()).toMatchObject([
    { message: "The database client of shop is not a singleton." },
  ]);
});

test("a function that flushed stays listed while it is frozen, but its rates do not go on", () => {
  const applications = new Applications();
  applications.receive(snapshot(0, { flushed: true, uptimeMs: 0 }), "push", 0);
  applications.receive(snapshot(0, { flushed: true, uptimeMs: 2000 }, 10), "push", 2000);
  expect(applications.observe(3000, 3000).rates).toEqual({ queries: 5 });
  expect(applications.observe(30_000, 30_000).rates).toEqual({});
  expect(applications.observe(70_000, 70_000)).toBeUndefined();
});

test("a collector's endpoint gives a pool for each process, in either spelling", async () => {
  const java = 'job="pay/billing",instance="i-1",pool_name="HikariPool-1"';
  const go = 'job="stock",instance="i-2",db_client_connection_pool_name="main"';
  const text = `target_info{job="pay/billing",instance="i-1",service_name="billing"} 1
    otel_db_client_connections_usage{${java},state="used"} 8
    otel_db_client_connections_usage{${java},state="idle"} 2
    otel_db_client_connections_pending_requests{${java}} 5
    otel_db_client_connections_timeouts_total{${java}} 3
    otel_db_client_connections_wait_time_milliseconds_bucket{${java},le="5"} 1
    otel_db_client_connections_wait_time_milliseconds_bucket{${java},le="+Inf"} 2
    otel_db_client_connections_wait_time_milliseconds_sum{${java}} 9
    otel_db_client_connections_wait_time_milliseconds_count{${java}} 2
    db_client_connection_count{${go},db_client_connection_state="used"} 1
    db_client_connection_wait_time_seconds_bucket{${go},le="0.1"} 4
    db_client_connection_wait_time_seconds_sum{${go}} 0.25
    db_client_connection_wait_time_seconds_count{${go}} 4
    db_client_connection_create_time_seconds_count{${go}} NaN`;
  const endpoint = await startWebServer((_, response) => void response.end(text));
  onTestFinished(endpoint.close);
  const snapshots = [];
  await scrape({ url: endpoint.url }, (one) => snapshots.push(one));
  expect(snapshots).toMatchObject([
    {
      application: "billing",
      instance: "i-1 HikariPool-1",
      gauges: { pool_active_connections: 8, pool_idle_connections: 2, pool_wait_count: 5 },
      counters: { pool_acquire_timeouts_total: 3 },
      histograms: { pool_wait_duration_ms: { count: 2, sum: 9 } },
    },
    {
      application: "stock",
      gauges: { pool_active_connections: 1 },
      histograms: { pool_wait_duration_ms: { count: 4, sum: 250 } },
    },
  ]);
});
