import { expect, test } from "vitest";
import { failure } from "../../../test/support/engine";
import { readPgBouncer } from "../../databases/postgres/activity/pgbouncer";
import { Applications } from "./applications";
import { readPrometheusText } from "./prometheus-text";
import { reportSchema } from "./report-schema";
import { snapshotsOf } from "./snapshots";

const read = (text: string) =>
  snapshotsOf(reportSchema.parse(readPrometheusText(text)), { application: "shop", instance: "a" });

test.each(["NaN", "+Inf", "", '{pool="a'])(
  "a pool's metric with the value %j is refused by its line",
  async (value) => {
    const { message } = await failure(() => read(`other_metric NaN\npool_wait_count ${value}`));
    expect(message).toContain("Line 2 gives pool_wait_count");
  },
);

test("an exemplar, a timestamp and a summary's quantiles change no value and add no pool", () => {
  const text = `query_total_queries{pool="a}"} 7 # {trace_id="x"} 1
    pool_wait_count{pool="a}"} 3 1700000000
    pool_wait_duration_ms{pool="a}",quantile="0.5"} NaN`;
  expect(read(text)).toMatchObject([
    {
      labels: { pool: "a}" },
      counters: { query_total_queries: 7 },
      gauges: { pool_wait_count: 3 },
    },
  ]);
});

test("a pool that does not report its queue is named", () => {
  const applications = new Applications();
  applications.receive(read("pool_active_connections 5\npool_waiting_count 9")[0], "scrape");
  expect(applications.warnings()).toMatchObject([
    { message: "shop (a) does not report pool_wait_count." },
  ]);
  applications.receive(read("pool_active_connections 5\npool_wait_count 9")[0], "scrape");
  expect(applications.warnings()).toEqual([]);
});

test("a pooler whose columns are not PgBouncer's is refused, and not shown as idle", async () => {
  const columns = ["database", "cl_active", "waiting", "sv_active", "sv_idle", "maxwait"];
  const pooler = { run: async () => ({ columns, rows: [["shop", "1", "40", "1", "0", "2s"]] }) };
  expect((await failure(readPgBouncer(pooler, "shop"))).why).toContain("lacks cl_waiting, maxwait");
});
