import { expect, test } from "vitest";
import { Histogram } from "../../instrument/histogram";
import { blockingTrees } from "../../lib/sessions";
import { Alerts } from "./alerts/alerts";
import { Applications } from "./applications/applications";
import { ServerRates } from "./server-rates";
import { StatementHistory } from "./statements";
import { Timeline } from "./timeline";

const DAY = 86_400_000;

function spread(...groups) {
  const histogram = new Histogram();
  for (const [milliseconds, count] of groups)
    for (let index = 0; index < count; index++) histogram.record(milliseconds);
  return histogram.fineCounts();
}

test("downsampling keeps a spike whole, means the rates, and merges latencies before taking percentiles", () => {
  const timeline = new Timeline();
  for (let second = 0; second < 300; second++) {
    const spike = second === 100;
    timeline.add(DAY + second * 1000, {
      levels: spike ? { busy: 10, idle: 0 } : { busy: 1, idle: 9 },
      load: spike ? 10 : 1,
      rates: { queries: spike ? 241 : 1 },
      spreads: { query: spike ? spread([900, 241]) : spread([2, 1]) },
    });
  }
  const point = timeline.read("24h", DAY);
  expect(point).toMatchObject({ busy: 10, idle: 0, queries: 2 });
  expect(point.queryP50).toBeGreaterThan(700);
  expect(timeline.read("5m", DAY + 5000)).toMatchObject({ busy: 1, queryP50: 1.75 });
  expect(timeline.read("5m", DAY + 400_000)).toBeUndefined();
});

test("a ring forgets what is older than its window, and never shows it as new", () => {
  const timeline = new Timeline();
  timeline.add(DAY, { levels: { busy: 7, old: 1 } });
  for (let at = DAY + 30_000; at < 4 * DAY; at += 30_000) timeline.add(at, { levels: { busy: 1 } });
  expect(timeline.read("24h", DAY)).toBeUndefined();
  for (let at = 3 * DAY; at < 4 * DAY; at += 240_000)
    expect(timeline.read("24h", at)).toEqual({ busy: 1 });
});

test("a restarted application's counters are no spike, and a silent one leaves the total", () => {
  const applications = new Applications();
  const second = (at, reports) => {
    for (const [instance, queries, startedAt] of reports) {
      const snapshot = {
        application: "a",
        instance,
        startedAt,
        counters: { query_total_queries: queries },
        gauges: { pool_active_connections: 1 },
        histograms: {},
        shapes: [],
      };
      applications.receive(snapshot, "push", at * 1000);
    }
    const observation = applications.observe(at * 1000, at * 1000);
    return observation && [observation.levels.busy, observation.rates.queries];
  };
  expect(
    second(1, [
      ["x", 9000, 1],
      ["y", 500],
    ]),
  ).toEqual([2, undefined]);
  expect(
    second(2, [
      ["x", 9010, 1],
      ["y", 505],
    ]),
  ).toEqual([2, 15]);
  expect(
    second(3, [
      ["x", 20_000, 2],
      ["y", 3],
    ]),
  ).toEqual([2, undefined]);
  expect(
    second(4, [
      ["x", 20_010, 2],
      ["y", 8],
    ]),
  ).toEqual([2, 15]);
  expect(second(9, [["x", 20_060, 2]])).toEqual([1, 10]);
  expect(second(60, [])).toBeUndefined();
});

test("a reset of the server's statistics is no spike", () => {
  const rates = new ServerRates();
  const commits = (at, total, epoch) =>
    rates.observe({ details: { epoch, counters: { commits: total } } }, at * 1000).rates.commits;
  expect([
    commits(1, 1000, "a"),
    commits(2, 1010, "a"),
    commits(3, 5000, "b"),
    commits(4, 2, "b"),
    commits(6, 12, "b"),
  ]).toEqual([undefined, 10, undefined, undefined, 5]);
});

test("an alert needs its duration, fires once through a flapping fault, and recovers once", () => {
  const run = (pattern) => {
    const alerts = new Alerts("db");
    return [...pattern].flatMap((state, second) => {
      const verdicts = new Map(
        state === "?" ? [] : [["rule", state === "x" ? { title: "t", summary: "s" } : null]],
      );
      return alerts
        .judge(verdicts, second * 1000, { forMs: 5000, recoverMs: 4000 })
        .map(({ resolvedAt }) => `${resolvedAt === null ? "fired" : "recovered"} ${second}`);
    });
  };
  expect(run("xxxx....x.x.x.x.x.x.")).toEqual([]);
  expect(run("xxxx.xx..x...x..x....x...")).toEqual(["fired 5", "recovered 20"]);
  expect(run("xxxxxx??????????.")).toEqual(["fired 5", "recovered 16"]);
});

test("statement history gives any window of the day, across a reset, in bounded memory", () => {
  const history = new StatementHistory();
  for (let step = 0; step <= 6000; step++) {
    const calls = step < 5990 ? step : step - 5989;
    history.record([{ id: "1", calls, totalMs: 2 * calls, rows: calls }], step * 30_000);
  }
  expect(history.within(3_600_000, 6000 * 30_000).top).toEqual([
    { id: "1", calls: 120, totalMs: 240, rows: 120 },
  ]);
  expect(history.intervals.length).toBeLessThan(200);
});

test("the blocking tree places each waiter once, also in a deadlock", () => {
  const draw = ({ id, blocked }) => `${id}${blocked.length ? `(${blocked.map(draw)})` : ""}`;
  const trees = (waits) =>
    blockingTrees(Object.entries(waits).map(([id, blockedBy]) => ({ id, blockedBy }))).map(draw);
  expect(trees({ a: [], b: ["a"], c: ["a", "b"], d: ["b"], e: [], f: ["0"] })).toEqual([
    "a(b(d),c)",
    "0(f)",
  ]);
  expect(trees({ w: ["a"], a: ["b"], b: ["a"] })).toEqual(["a(w,b)"]);
});
