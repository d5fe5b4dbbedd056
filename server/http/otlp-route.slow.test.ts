import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { ManualClock } from "../../test/support/clock";
import { createDatabase } from "../../test/support/database";
import { toolsIn } from "../../test/support/orms";
import { level, metric, otlp, startOtelApplication } from "../../test/support/otel";
import { createProject } from "../../test/support/project";
import { packageRoot } from "../../test/support/server";
import { Applications } from "../monitoring/applications/applications";
import { scrape } from "../monitoring/applications/scrape";
import { monitorOf } from "../monitoring/monitor";
import { localCaller, startStudio, stopStudio, withStudio } from "../operations/lifecycle";
import { answerOtlp } from "./otlp-route";

const load = (name) => toolsIn("pools")(`@opentelemetry/${name}`);
const USED = { "db.client.connection.state": "used" };
const FULL = [level("count", 4, USED), level("pending_requests", 7), level("max", 4)];

let url: string;
beforeAll(async () => {
  ({ url } = await createDatabase());
});

/** A studio in this process, with the route on a port. It connects to none of its databases. */
async function open(paths = { default: "shop" }) {
  const databases = Object.fromEntries(
    Object.entries(paths).map(([name, path]) => [name, { url: new URL(`/${path}`, url).href }]),
  );
  const cwd = createProject({ "studio.config.json": JSON.stringify({ databases }) });
  const clock = new ManualClock();
  const studio = await startStudio({ cwd, env: {}, packageRoot, readOnly: false, clock });
  const post = (body, headers = {}) =>
    withStudio(studio, () =>
      answerOtlp(
        localCaller(),
        new Request("http://studio/v1/metrics", {
          method: "POST",
          headers: { "content-type": "application/json", ...headers },
          body: Buffer.isBuffer(body) ? body : JSON.stringify(body),
        }),
      ),
    );
  const server = createServer(async (request, response) => {
    const answer = await post(await buffer(request), request.headers);
    response.writeHead(answer.status, Object.fromEntries(answer.headers));
    response.end(Buffer.from(await answer.arrayBuffer()));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close().closeAllConnections();
    return stopStudio(studio);
  });
  const applications = (name = "default") => monitorOf(studio.databases.get(name)).applications;
  return {
    clock,
    post,
    applications,
    origin: `http://127.0.0.1:${server.address().port}`,
    send: async (...parts) => (await post(...parts)).json(),
    /** What the page would show after the next sample. */
    shown(name = "default") {
      applications(name).observe(clock.now());
      return applications(name).states();
    },
  };
}

describe("with OpenTelemetry's SDK", () => {
  function openSdk(origin, encoding, { delta = false, exponential = false, resource = {} } = {}) {
    const { MeterProvider, PeriodicExportingMetricReader, AggregationType } = load("sdk-metrics");
    const exporter = new (load(`exporter-metrics-otlp-${encoding}`).OTLPMetricExporter)({
      url: `${origin}/v1/metrics`,
      compression: delta ? "gzip" : "none",
      temporalityPreference: delta ? 0 : 1,
    });
    const aggregation = exponential
      ? { type: AggregationType.EXPONENTIAL_HISTOGRAM }
      : {
          type: AggregationType.EXPLICIT_BUCKET_HISTOGRAM,
          options: { boundaries: [0.001, 0.01, 0.1, 0.2, 0.3, 1] },
        };
    const provider = new MeterProvider({
      resource: load("resources").resourceFromAttributes({ "service.name": "shöp", ...resource }),
      readers: [new PeriodicExportingMetricReader({ exporter })],
      views: [{ instrumentName: "*_time", aggregation }],
    });
    onTestFinished(() => provider.shutdown());
    return { meter: provider.getMeter("test"), flush: () => provider.forceFlush() };
  }

  test.each(
    ["http", "proto"].flatMap((encoding) =>
      [false, true].flatMap((delta) =>
        [false, true].map((exponential) => ({ encoding, delta, exponential })),
      ),
    ),
  )("a pool appears: %j", async ({ encoding, ...options }) => {
    const studio = await open();
    const { meter, flush } = openSdk(studio.origin, encoding, options);
    const pool = { "db.client.connection.pool.name": "main" };
    const count = meter.createUpDownCounter("db.client.connection.count", { valueType: 0 });
    const timeouts = meter.createCounter("db.client.connection.timeouts");
    const wait = meter.createHistogram("db.client.connection.wait_time", { unit: "s" });
    meter.createCounter("http.server.requests").add(1);
    meter.createGauge("db.client.connection.max").record(10, pool);
    meter.createUpDownCounter("db.client.connection.pending_requests").add(3, pool);
    count.add(10, { ...pool, ...USED });
    timeouts.add(2, pool);
    wait.record(0.005, pool);
    await flush();
    expect(studio.shown()).toMatchObject([
      { application: "shöp", busy: 10, idle: 0, waiting: 3, max: 10 },
    ]);

    await new Promise((resolve) => setTimeout(resolve, 60));
    count.add(-4, { ...pool, ...USED });
    count.add(4, { ...pool, "db.client.connection.state": "idle" });
    timeouts.add(3, pool);
    for (let each = 0; each < 20; each++) wait.record(0.25, pool);
    await flush();
    const [{ recent, ...state }] = studio.shown();
    expect(state).toMatchObject({ busy: 6, idle: 4, waiting: 3, max: 10, held: null });
    expect(recent.waitP50).toBeGreaterThan(200);
    expect(recent.waitP95).toBeLessThanOrEqual(300);
    expect(recent.timeouts).toBeGreaterThan(0);
    expect(recent).not.toHaveProperty("queries");
    expect(studio.applications().live()[0].snapshot).toMatchObject({
      counters: { pool_acquire_timeouts_total: 5 },
      histograms: { pool_wait_duration_ms: { count: 21, sum: expect.closeTo(5005) } },
    });
    expect(studio.applications().warnings()).toEqual([]);
  });

  test.each(["http", "proto"])("the %s exporter reads a partial success", async (encoding) => {
    const studio = await open();
    const said = [];
    const { diag, DiagLogLevel } = load("api");
    diag.setLogger({ warn: (...parts) => said.push(parts.join(" ")) }, DiagLogLevel.WARN);
    onTestFinished(() => diag.disable());
    const { meter, flush } = openSdk(studio.origin, encoding, {
      resource: { "studio.database": "x" },
    });
    meter.createGauge("db.client.connection.max").record(10);
    await flush();
    expect(said.join()).toMatch(/rejectedDataPoints":"?1.*no database of the name/);
  });

  test("pg's instrumentation is shown, both pushed and scraped", async () => {
    const studio = await open({ other: "other", own: new URL(url).pathname.slice(1) });
    const endpoint = await startOtelApplication(url, studio.origin, "any");
    const scraped = new Applications();
    async function scrapeOnce() {
      await scrape({ url: endpoint }, (snapshot) => scraped.receive(snapshot, "scrape"));
      scraped.observe(Date.now());
      return scraped.states();
    }
    for (const look of [() => studio.shown("own"), scrapeOnce]) {
      await expect.poll(async () => (await look())[0]?.recent.queryP50).toBeGreaterThan(50);
      const [pool, ...others] = await look();
      expect(pool).toMatchObject({ application: "orders", busy: 2, max: 2, recent: { errors: 0 } });
      expect(pool.waiting).toBeGreaterThan(2);
      expect(pool.recent.queries).toBeGreaterThan(0);
      expect(others).toEqual([]);
    }
    expect(studio.shown("other")).toEqual([]);
  });
});

describe("a request", () => {
  const at = (seconds) => ({ timeUnixNano: `${1_700_000_000 + seconds}000000000` });
  const WAITS = { count: "2", sum: 30, bucketCounts: ["0", "2", "0"], explicitBounds: [10, 20] };

  test("with the older names is read in milliseconds, and not counted twice beside the new", async () => {
    const { send, shown, applications } = await open();
    const old = (ending, value, attributes?) =>
      metric(`db.client.connections.${ending}`, "sum", { asInt: value }, attributes);
    const metrics = [
      old("usage", 4, { state: "used" }),
      old("usage", 1, { state: "idle" }),
      old("pending_requests", 2),
      old("max", 5),
      level("max", 5),
      metric("db.client.connections.wait_time", "histogram", WAITS),
    ];
    expect(await send(otlp(metrics))).toEqual({});
    expect(shown()).toMatchObject([{ instance: "a main", busy: 4, idle: 1, waiting: 2, max: 5 }]);
    expect(applications().live()[0].snapshot.histograms.pool_wait_duration_ms).toMatchObject({
      sum: 30,
      buckets: expect.arrayContaining([[50, 2]]),
    });
  });

  test("that is sent again, late or in parts changes no total", async () => {
    const { send, applications } = await open();
    const timeouts = (asInt, seconds) =>
      metric(
        "db.client.connection.timeouts",
        "sum",
        { asInt, ...at(seconds) },
        {},
        { temporality: 1 },
      );
    const max = (asInt, seconds) =>
      metric("db.client.connection.max", "gauge", { asInt, ...at(seconds) });
    for (const one of [timeouts(2, 1), timeouts(3, 2), timeouts(3, 2), max(9, 2), max(8, 1)])
      await send(otlp([one]));
    expect(applications().live()[0].snapshot).toMatchObject({
      counters: { pool_acquire_timeouts_total: 5 },
      gauges: { pool_max_connections: 9 },
    });
  });

  test("once a minute keeps its pool live, and only a second look makes a queue last", async () => {
    const { send, shown, clock } = await open();
    const queuedAfter = async (seconds) => {
      await clock.advance(seconds * 1000);
      return [1, 2, 3, 4, 5].map(() => shown()[0]).at(-1);
    };
    await send(otlp(FULL));
    expect(await queuedAfter(60)).toMatchObject({
      silentSeconds: null,
      recent: { queuedSeconds: 0 },
    });
    await send(otlp(FULL));
    expect(await queuedAfter(60)).toMatchObject({
      silentSeconds: null,
      recent: { queuedSeconds: 5 },
    });
    expect((await queuedAfter(100)).silentSeconds).toBe(160);
  });

  test("without a queue leaves it unknown, and out of the charts", async () => {
    const { send, shown, applications } = await open();
    await send(otlp([level("count", 4, USED)]));
    expect(shown()).toMatchObject([{ unknown: ["waiting"] }]);
    expect(shown()[0].recent).not.toHaveProperty("waiting");
    expect(applications().observe(0).levels.waiting).toBeUndefined();
    expect(applications().warnings()[0].message).toContain("db.client.connection.pending_requests");
  });

  const wait = (point, more?) =>
    metric("db.client.connection.wait_time", "histogram", point, {}, more);
  const max = (point, more?) => metric("db.client.connection.max", "sum", point, {}, more);
  test.each([
    ["is not valid", 1, [max({ asDouble: "NaN" })]],
    ["no value", 1, [max({})]],
    ["neither cumulative nor delta", 1, [max({ asInt: 1 }, { temporality: 0 })]],
    ["unit is none of", 1, [wait(WAITS, { unit: "fortnights" })]],
    ["do not match", 1, [wait({ ...WAITS, explicitBounds: [1] })]],
    ["do not rise", 1, [wait({ ...WAITS, explicitBounds: [2, 1] })]],
    ["not a histogram", 1, [metric("db.client.connection.wait_time", "summary", {})]],
    ["a second or wider", 0, [wait(WAITS, { unit: "s" })]],
    ["negative", 0, [level("count", -1, { state: "idle" })]],
    ["as changes", 0, [max({ asInt: 4 }, { temporality: 1 })]],
    [
      "than 500 series",
      3,
      Array.from({ length: 500 }, (_, id) => level("timeouts", 1, { id: `${id}` })),
    ],
  ])("is taken in part, saying %j", async (says, rejected, metrics) => {
    const { send, shown } = await open();
    expect((await send(otlp([...FULL, ...metrics]))).partialSuccess).toEqual({
      rejectedDataPoints: String(rejected),
      errorMessage: expect.stringContaining(says),
    });
    expect(shown()).toMatchObject([{ busy: 4, waiting: 7 }]);
  });

  test("from two processes with one name is warned of", async () => {
    const { send } = await open();
    const from = (start, seconds) =>
      otlp([max({ asInt: 1, startTimeUnixNano: start, ...at(seconds) })]);
    await send(from(1e9, 1));
    expect(await send(from(2e9, 2))).toEqual({});
    expect((await send(from(1e9, 3))).partialSuccess.errorMessage).toContain("several processes");
  });

  test("past the 200th pool is refused for the rest only", async () => {
    const { send, shown } = await open();
    const pools = Array.from({ length: 203 }, (_, id) =>
      level("max", 1, { "pool.name": `p${id}` }),
    );
    expect((await send(otlp(pools))).partialSuccess.rejectedDataPoints).toBe("3");
    expect(shown()).toHaveLength(200);
  });

  test("that cannot be read is refused in its own encoding", async () => {
    const { post } = await open();
    const gzip = { "content-encoding": "gzip" };
    const protobuf = { "content-type": "application/x-protobuf" };
    const large = Buffer.alloc(4 * 1024 * 1024 + 1, " ");
    for (const [status, body, headers] of [
      [200, {}],
      [200, Buffer.alloc(0), protobuf],
      [400, Buffer.from("{")],
      [400, []],
      [400, { resourceSpans: [] }],
      [400, { resourceMetrics: [{ scopeMetrics: 1 }] }],
      [400, Buffer.from([10, 5, 1]), protobuf],
      [400, Buffer.from("{}"), protobuf],
      [400, {}, gzip],
      [413, large],
      [413, gzipSync(large), gzip],
      [413, otlp(Array(10_001).fill(level("max", 1)))],
      [415, {}, { "content-encoding": "br" }],
    ]) {
      const answer = await post(body, headers);
      expect([answer.status, answer.headers.get("content-type")]).toEqual([
        status,
        headers?.["content-type"] ?? "application/json",
      ]);
    }
    const answer = await post({}, { "content-type": "text/plain" });
    expect([answer.status, (await answer.json()).code]).toEqual([415, 3]);
  });
});

describe("a pool's database", () => {
  const TWO = { one: "shop", two: "billing" };
  test.each([
    ["its resource's attribute", TWO, "h/shop", { "studio.database": "two" }, "two", undefined],
    ["its name's address", TWO, "db.internal:5432/billing", {}, "two", undefined],
    ["mysql's form of that", TWO, "host: 'db', port: 3306, database: 'shop'", {}, "one", undefined],
    ["its namespace", TWO, "main", { "db.namespace": "billing" }, "two", undefined],
    ["its own name", TWO, "two", {}, "two", undefined],
    ["nothing", TWO, "HikariPool-1", {}, undefined, "is not shown"],
    ["an unknown address", TWO, "db:5432/else", {}, undefined, "is not shown"],
    ["an address of two", { one: "shop", two: "shop" }, "db/shop", {}, undefined, "is not shown"],
    ["nothing, with a default", { ...TWO, default: "x" }, "main", {}, "default", "wrong database"],
    ["another name, with one database", { one: "shop" }, "db/alias", {}, "one", "wrong database"],
  ])("by %s", async (_, paths, name, resource, expected, warning) => {
    const { send, shown, applications } = await open(paths);
    const answer = await send(otlp([level("max", 4, { "pool.name": name })], resource));
    expect(Object.keys(paths).find((one) => shown(one).length)).toBe(expected);
    if (!warning) return expect(answer).toEqual({});
    expect(answer.partialSuccess.errorMessage).toContain(warning);
    expect(applications(expected ?? "one").warnings()[0].message).toContain(warning);
  });

  test("by a header, and a password in the pool's name is not kept", async () => {
    const { send, shown } = await open(TWO);
    const names = ["postgres://app:secret@db/x", "Host=db;Password=secret"];
    const metrics = names.map((name) => level("max", 4, { "pool.name": name }));
    await send(otlp(metrics), { "x-studio-database": "two" });
    expect(shown("two").map(({ instance }) => instance)).toEqual([
      "a Host=db;Password=***",
      "a postgres://app@db/x",
    ]);
  });
});
