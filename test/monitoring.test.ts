import { spawnSync } from "node:child_process";
import { request } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { runStudio } from "./support/command";
import { createDatabase } from "./support/database";
import { findOnPath } from "./support/executables";
import { hold, INGEST_TOKEN, SLOW, watchDatabase } from "./support/monitoring";

const gauge = (key, value, labels = {}) => ({ key, value, labels });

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

test("a session is cancelled or terminated only if it is still the one that was shown, in this database", async () => {
  const witness = await createDatabase();
  const other = await createDatabase();
  const studio = await watchDatabase({ url: witness.url, protected: true });
  const client = await hold(witness.url, "");
  const stranger = await hold(other.url, "");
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
