import pg from "pg";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { tableApi, tablePath } from "../lib/paths";
import { type RunningStudio, startStudio } from "./support/command";
import { createDatabase, type TestDatabase } from "./support/database";
import { createProject } from "./support/project";
import { startProxy } from "./support/proxy";

let studio: RunningStudio;
let witness: TestDatabase;
let dead: Awaited<ReturnType<typeof startProxy>>;

const at = (database, table = "t") => `/databases/${database}/tables/public/${table}`;
const insert = (id) => ({ changes: [{ op: "insert", values: { id } }] });

beforeAll(async () => {
  witness = await createDatabase(`CREATE TABLE t (id int8 PRIMARY KEY, name text, "__proto__" text);
    INSERT INTO t VALUES (1, 'first-row'), (2, '<img src=x>'), (39136111000001105, NULL); CREATE VIEW slow AS SELECT pg_sleep(60)::text`);
  dead = await startProxy(witness.url);
  dead.faults.stalled = true;
  const { url } = witness;
  const databases = {
    main: { url },
    reader: { url, readOnly: true },
    prod: { url, protected: true },
    dead: { url: dead.url, pool: { connectTimeoutMs: 4000 } },
  };
  studio = await startStudio(["--verbose"], {
    cwd: createProject({ "studio.config.json": JSON.stringify({ databases }) }),
  });
});

afterAll(async () => {
  dead.close();
  await studio.stop();
});

test("rows come as text, sorted and paged", async () => {
  const { body } = await studio.api(`${at("main")}/rows?limit=1&sort=-id&cursor=`);
  expect(body).toEqual({
    columns: [
      { name: "id", type: "bigint" },
      { name: "name", type: "text" },
      { name: "__proto__", type: "text" },
    ],
    rows: [["39136111000001105", null, null]],
    nextCursor: expect.any(String),
  });
  expect(
    (await studio.api(`${at("main")}/rows?limit=1&sort=-id&cursor=${body.nextCursor}`)).body
      .rows[0][0],
  ).toBe("2");
});

test("changes commit, and a stale one is a 409", async () => {
  const body =
    '{"changes": [{"op": "update", "key": {"id": "1"}, "values": {"__proto__": "x"}, "expected": {"__proto__": null}}]}';
  expect(await studio.api(`${at("main")}/changes`, body)).toEqual({
    status: 200,
    body: { applied: 1 },
  });
  expect(await witness.value('SELECT "__proto__" FROM t WHERE id = 1')).toBe("x");
  expect(await studio.api(`${at("main")}/changes`, body)).toMatchObject({
    status: 409,
    body: { error: { code: "conflict" } },
  });
});

test.each([
  [`${at("main")}/rows?limit=10001`, undefined, 400, "limit"],
  [`${at("main")}/rows?filter=[`, undefined, 400, "filter"],
  [`${at("main", "nothing")}/rows`, undefined, 404, "renamed"],
  [`${at("nowhere")}/rows`, undefined, 404, "main"],
  ["/nothing", undefined, 404, "path"],
  [`${at("main")}/changes`, "{", 400, "JSON"],
  [`${at("main")}/changes`, insert(5), 400, "changes.0.values.id"],
  [`${at("main")}/changes`, insert("a\0"), 400, "NUL"],
  [`${at("main")}/changes`, insert("\ud800"), 400, "Unicode"],
  [`${at("main")}/changes`, { changes: [{ op: "delete" }] }, 400, "key"],
  [
    `${at("main")}/changes`,
    { changes: [{ op: "delete", key: { id: "1" }, expect: {} }] },
    400,
    "unknown key",
  ],
  [`${at("reader")}/changes`, insert("5"), 403, "readOnly"],
  [`${at("prod")}/changes`, { ...insert("5"), confirm: "yes" }, 428, "name"],
])("%s with %j is a %d", async (path, body, status, why) => {
  const words = expect.stringMatching(/\w/);
  expect(await studio.api(path, body)).toMatchObject({
    status,
    body: { error: { code: words, message: words, why: expect.stringContaining(why), fix: words } },
  });
});

test("a protected database takes a write that names it", async () => {
  expect(
    (await studio.api(`${at("prod")}/changes`, { ...insert("6"), confirm: "prod" })).status,
  ).toBe(200);
});

/** On a busy machine a page may leave without its rows, so those who look for them ask again. */
const pageAt = async (path: string) => (await studio.fetch(path)).text();

test.each(["a/b", "100%", "%41", "a?b#c", "..", ".", "..~", "Ünï 😀", "a\\b", "rows", "a.rsc"])(
  "a table named %j has a page and a route",
  async (table) => {
    await witness.rows(`CREATE TABLE ${pg.escapeIdentifier(table)} AS SELECT 'found-it' AS a`);
    const name = { schema: "public", table };
    expect((await (await studio.fetch(tableApi("main", name, "rows"))).json()).rows).toEqual([
      ["found-it"],
    ]);
    await expect.poll(() => pageAt(tablePath("main", name))).toContain(">found-it<");
  },
);

test("the page arrives with its first rows, as text", async () => {
  let html = "";
  await expect
    .poll(async () => {
      html = await pageAt("/db/main/tables/public/t");
      return html;
    })
    .toContain(">first-row<");
  expect(html).not.toContain("<img src=x>");
});

test("a client that leaves cancels its query", async () => {
  const client = new AbortController();
  const reading = studio
    .fetch(`/api/v1${at("main", "slow")}/rows`, { signal: client.signal })
    .catch(() => undefined);
  await expect.poll(() => witness.running('"slow"')).toBe(1);
  client.abort();
  await reading;
  await expect.poll(() => witness.running('"slow"')).toBe(0);
});

test("a dead database holds up nothing but itself", async () => {
  const order = [];
  const paths = [
    `/api/v1${at("dead")}/rows`,
    "/",
    "/db/main/tables/public/t",
    `/api/v1${at("main")}/rows`,
    "/healthz",
  ];
  const statuses = await Promise.all(
    paths.map((path) => studio.fetch(path).then(({ status }) => order.push(path) && status)),
  );
  expect(statuses).toEqual([503, 200, 200, 200, 200]);
  expect(order.at(-1)).toBe(paths[0]);
});

test("/readiness follows reachability, and says nothing more", async () => {
  const response = await fetch(`${studio.origin}/readiness`);
  expect([response.status, await response.json()]).toEqual([503, { status: "unavailable" }]);
  dead.faults.stalled = false;
  await expect.poll(async () => (await fetch(`${studio.origin}/readiness`)).status).toBe(200);
});

test("idle connections that are killed do not end the process", async () => {
  await witness.rows(
    "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()",
  );
  expect((await studio.api(`${at("main")}/rows`)).status).toBe(200);
});

test("the password is in no page and no log", async () => {
  const pages = await Promise.all(
    ["/", "/db/dead/monitoring", "/api/v1/databases", "/api/v1/databases/dead/samples"].map(
      async (path) => (await studio.fetch(path)).text(),
    ),
  );
  expect([...pages, studio.output.stdout, studio.output.stderr].join()).not.toContain(
    new URL(witness.url).password,
  );
});

test("--read-only refuses edits and migrations on the server", async () => {
  const guarded = await startStudio([witness.url, "--read-only"], {
    cwd: createProject({ "migrations/1.sql": "DROP TABLE t" }),
  });
  onTestFinished(() => guarded.stop());
  for (const path of [`${at("default")}/changes`, "/databases/default/migrations/apply"]) {
    expect(await guarded.api(path, insert("7"))).toMatchObject({
      status: 403,
      body: { error: { code: "read_only" } },
    });
  }
  expect(await witness.value("SELECT count(*) FROM t WHERE id = 7")).toBe("0");
});
