import { networkInterfaces } from "node:os";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { changeUrl, createDatabase, query, uniqueName } from "../../../../test/support/database";
import { open } from "../../../../test/support/engine";
import { hold, inBackground, SLOW } from "../../../../test/support/monitoring";
import { createProject } from "../../../../test/support/project";
import { startProxy } from "../../../../test/support/proxy";
import { startServer } from "../../../../test/support/server";
import { loadProject } from "../../../config/project";
import { checksFor, runChecks } from "../../../health/run-checks";

const SOUND = `
  CREATE EXTENSION pg_stat_statements;
  CREATE TABLE parents (id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, a int, b text);
  CREATE TABLE children (id serial PRIMARY KEY, parent bigint REFERENCES parents, c int CHECK (c > 0));
  CREATE INDEX ON children (parent);
  INSERT INTO parents (a, b) SELECT n, md5(n::text) FROM generate_series(1, 300) n; INSERT INTO children DEFAULT VALUES;`;

const KEEN = { longQueryMs: 100, idleTransactionMs: 100, blockedMs: 100, slowStatementMs: 20 };

/** A server of their own: several checks look at all of it. */
let server: Awaited<ReturnType<typeof startServer>>;
beforeAll(async () => {
  const settings = {
    fsync: "on",
    full_page_writes: "on",
    synchronous_commit: "on",
    wal_level: "logical",
    shared_buffers: "2MB",
    max_connections: "24",
  };
  server = await startServer({ settings });
});
afterAll(() => server.stop());

async function checker(url: string, health = {}) {
  const project = await loadProject({
    cwd: createProject({ "studio.config.json": JSON.stringify({ health }) }),
    env: {},
  });
  const database = open(url, { name: uniqueName("db") });
  return (only?: string[]) => runChecks(project, database, checksFor(project, database, only), 0);
}

async function planted(id: string, sql = "", health = {}) {
  const witness = await createDatabase(SOUND + sql, server.url("postgres"));
  const run = await checker(witness.url, health);
  const check = async () => (await run([id]))[0];
  const objects = async () => (await check()).findings.map(({ object }) => object);
  /** The fixes are run as a person would paste them, and must leave the check content. */
  async function expectFixed() {
    for (const { fix } of (await check()).findings)
      for (const statement of fix.split(/;\n/)) await witness.rows(statement);
    await expect.poll(async () => (await check()).status).toBe("ok");
  }
  return { witness, url: witness.url, check, objects, expectFixed };
}

test("a sound database passes every check", async () => {
  const { url } = await createDatabase(SOUND, server.url("postgres"));
  const results = await (await checker(url))();
  expect(results).toHaveLength(27);
  expect(
    results.filter(({ status }) => status !== "ok").map(({ id, summary }) => `${id}: ${summary}`),
  ).toEqual([
    "migrations: The project has no migrations.",
    "ref: No ref is configured for this database.",
    "drift: The project has no migrations.",
  ]);
});

const BULK = `CREATE TABLE "big one" (id int PRIMARY KEY, a text) WITH (autovacuum_enabled = off); INSERT INTO "big one" SELECT n, md5(n::text) FROM generate_series(1, 40000) n;`;

test.each([
  [
    "sequences",
    "fail",
    `CREATE SEQUENCE s AS smallint; SELECT setval('s', 32000); CREATE SEQUENCE ring MAXVALUE 10 CYCLE; SELECT setval('ring', 10)`,
    ["public.s"],
  ],
  [
    "sequences",
    "warn",
    "CREATE SEQUENCE down AS integer INCREMENT -1; SELECT setval('down', -1700000000)",
    ["public.down"],
  ],
  ["sequences", "fail", "SELECT setval('children_id_seq', 2147483000)", ["public.children.id"]],
  [
    "sequences",
    "fail",
    `CREATE SEQUENCE wide; CREATE TABLE "T" ("I d" int DEFAULT nextval('wide')); SELECT setval('wide', 2100000000)`,
    ['public."T"."I d"'],
  ],
  [
    "sequences",
    "fail",
    "CREATE TABLE notes (parent int REFERENCES parents); SELECT setval('parents_id_seq', 3000000000)",
    ["public.notes.parent"],
  ],
  [
    "unvalidated-constraints",
    "warn",
    `ALTER TABLE parents ADD CONSTRAINT "a; b" CHECK (a > 0) NOT VALID`,
    ['public.parents."a; b"'],
  ],
  [
    "duplicate-indexes",
    "warn",
    `CREATE INDEX copy_of_key ON parents (id); CREATE INDEX e1 ON parents (lower(b)) WHERE a IN (1, 2); CREATE INDEX e2 ON parents (  lower(b)) WHERE a IN (1,  2);
     CREATE INDEX other_expression ON parents (upper(b)); CREATE INDEX plain ON parents (b); CREATE INDEX pattern ON parents (b text_pattern_ops);
     CREATE INDEX hashed ON parents USING hash (b); CREATE INDEX partial ON parents (b) WHERE a > 0;
     ALTER TABLE parents ADD CONSTRAINT u1 UNIQUE (a); ALTER TABLE parents ADD CONSTRAINT u2 UNIQUE (a);
     CREATE SCHEMA twin; CREATE TABLE twin.parents (id bigint PRIMARY KEY, a int, b text); CREATE INDEX plain ON twin.parents (b)`,
    ["public.copy_of_key", "public.e2", "public.u2"],
  ],
  [
    "prefix-indexes",
    "warn",
    `CREATE INDEX a ON parents (a); CREATE INDEX a_b ON parents (a, b); CREATE INDEX b_alone ON parents (b) INCLUDE (id);
     CREATE UNIQUE INDEX b_unique ON parents (b); CREATE INDEX b_a ON parents (b, a); CREATE INDEX id_a ON parents (id, a)`,
    ["public.a"],
  ],
  [
    "unused-indexes",
    "warn",
    `${BULK} CREATE INDEX unread ON "big one" (a); CREATE UNIQUE INDEX guard ON "big one" (a, id)`,
    ["public.unread"],
  ],
  [
    "unindexed-foreign-keys",
    "warn",
    `CREATE TABLE t (a int, second bigint REFERENCES parents, partial bigint REFERENCES parents, fine bigint REFERENCES parents);
     CREATE INDEX ON t (a, second); CREATE INDEX ON t (partial) WHERE a > 0; CREATE INDEX ON t (fine, a) WHERE fine IS NOT NULL`,
    ["public.t.t_partial_fkey", "public.t.t_second_fkey"],
  ],
  [
    "missing-keys",
    "warn",
    "CREATE TABLE bare (a int); CREATE TABLE nullable (a int UNIQUE); CREATE TABLE fine (a int NOT NULL UNIQUE)",
    ["public.bare", "public.nullable"],
  ],
  ["dead-rows", "warn", `${BULK} DELETE FROM "big one" WHERE id > 10000`, ['public."big one"']],
  ["stale-statistics", "warn", BULK, ['public."big one"']],
  [
    "bloat",
    "warn",
    `CREATE TABLE hollow AS SELECT n, repeat('x', 500) AS a FROM generate_series(1, 30000) n; CREATE TABLE solid AS TABLE hollow;
     DELETE FROM hollow WHERE n % 20 <> 0; ANALYZE hollow, solid`,
    ["public.hollow"],
  ],
])(
  "%s finds a planted fault (%s), spares the lookalikes, and its fix works",
  async (id, status, sql, expected) => {
    const { check, objects, expectFixed } = await planted(id, sql);
    await expect.poll(async () => (await objects()).sort()).toEqual(expected);
    expect((await check()).status).toBe(status);
    await expectFixed();
  },
);

test("invalid-indexes finds a build that failed", async () => {
  const { witness, objects, expectFixed } = await planted(
    "invalid-indexes",
    "INSERT INTO parents (a) VALUES (1)",
  );
  await expect(
    witness.rows("CREATE UNIQUE INDEX CONCURRENTLY half ON parents (a)"),
  ).rejects.toThrow();
  expect(await objects()).toEqual(["public.half"]);
  await witness.rows("DELETE FROM parents WHERE b IS NULL");
  await expectFixed();
});

test.each([
  ["long-queries", "", SLOW],
  ["idle-transactions", "BEGIN", ""],
  ["blocked-locks", "BEGIN; LOCK parents", ""],
])("%s names the session, and its fix ends the trouble", async (id, opening, running) => {
  const { url, objects, expectFixed } = await planted(id, "", KEEN);
  const client = await hold(url, opening);
  if (running) inBackground(1, () => client.query(running));
  inBackground(1, () => query(url, "SELECT FROM parents"));
  await expect.poll(objects).toEqual([`session ${client.processID} (postgres)`]);
  await expectFixed();
});

test("connections fails on a server that is nearly full", async () => {
  const { url, check } = await planted("connections");
  await check();
  for (let index = 0; index < 18; index++) await hold(url, "SET application_name = 'greedy'");
  expect(await check()).toMatchObject({
    status: "fail",
    findings: [{ message: expect.stringContaining("greedy holds 18") }],
  });
});

test("cache-hit-rate warns when reads keep missing", async () => {
  const { witness, check } = await planted(
    "cache-hit-rate",
    "CREATE TABLE wide WITH (fillfactor = 10) AS SELECT repeat('x', 500) FROM generate_series(1, 3000)",
  );
  await witness.rows("SELECT pg_stat_reset()");
  await witness.rows("SELECT count(*) FROM wide;".repeat(80));
  await expect.poll(async () => (await check()).status).toBe("warn");
});

test("slow-statements finds a habit and not a one-off", async () => {
  const { witness, check } = await planted("slow-statements", "", KEEN);
  await witness.rows(`${"SELECT pg_sleep(0.05);".repeat(3)} SELECT pg_sleep(0.1), 'once'`);
  expect((await check()).findings).toMatchObject([
    {
      message: expect.stringContaining("over 3 calls"),
      fix: expect.stringContaining("pg_sleep($1)"),
    },
  ]);
});

test("a slot without a reader, and then a replica that stalls, are found", async () => {
  const { witness, url, objects, expectFixed } = await planted(
    "inactive-slots",
    "CREATE TABLE t (a int); CREATE PUBLICATION p FOR TABLE t",
  );
  await witness.rows("SELECT pg_create_logical_replication_slot('feed', 'pgoutput')");
  expect(await objects()).toEqual(["feed"]);

  const replica = await createDatabase("CREATE TABLE t (a int)", server.url("postgres"));
  await replica.rows(
    `CREATE SUBSCRIPTION feed CONNECTION '${url}' PUBLICATION p WITH (create_slot = false, copy_data = false)`,
  );
  const run = await checker(url);
  const lag = async () => (await run(["replication-lag"]))[0];
  await expect.poll(lag).toMatchObject({ status: "ok", summary: "1 replica is keeping up." });
  await witness.rows("INSERT INTO t VALUES (0)");
  await expect
    .poll(() => witness.value("SELECT replay_lsn IS NOT NULL FROM pg_stat_replication"))
    .toBe("t");
  expect(await objects()).toEqual([]);
  expect(
    (await open(url).activity.readServer()).details.replicationLagSeconds,
  ).toBeGreaterThanOrEqual(0);
  const stall = await hold(replica.url, "BEGIN; LOCK t");
  for (let segment = 0; segment < 6; segment++)
    await witness.rows("INSERT INTO t VALUES (1); SELECT pg_switch_wal()");
  await expect.poll(lag).toMatchObject({ status: "warn", findings: [{ object: "replica feed" }] });
  const [limited] = await (await checker(await witness.createRole()))(["replication-lag"]);
  expect(limited).toMatchObject({
    status: "skipped",
    findings: [{ fix: expect.stringMatching(/^GRANT pg_read_all_stats/) }],
  });

  await stall.end();
  await replica.rows("ALTER SUBSCRIPTION feed DISABLE");
  await expect.poll(objects).toEqual(["feed"]);
  await expectFixed();
});

test("settings finds a risk where it was set", async () => {
  const witness = await createDatabase("", server.url("postgres"));
  await witness.rows(`ALTER DATABASE ${witness.name} SET synchronous_commit = off`);
  const [{ findings }] = await (await checker(witness.url))(["settings"]);
  expect(findings).toMatchObject([
    {
      object: "synchronous_commit",
      fix: `ALTER DATABASE ${witness.name} RESET synchronous_commit;`,
    },
  ]);
});

test("wraparound fails for a table whose ids are nearly used up", async () => {
  const { witness, check } = await planted("wraparound");
  const age = (by) =>
    witness.rows(
      `UPDATE pg_class SET relfrozenxid = ((txid_current() + 2 ^ 32 - ${by})::int8 % (2 ^ 32)::int8)::text::xid WHERE relname = 'children'`,
    );
  // The lock keeps autovacuum from mending it first.
  await hold(witness.url, "BEGIN; LOCK children IN SHARE UPDATE EXCLUSIVE MODE");
  await age(1_700_000_000);
  const result = await check();
  await age(5);
  expect(result).toMatchObject({
    status: "fail",
    findings: [{ object: "children", fix: expect.stringContaining("VACUUM children;") }],
  });
});

const ownAddress = Object.values(networkInterfaces())
  .flat()
  .find(({ internal, family }) => !internal && family === "IPv4")?.address;

test.runIf(ownAddress)("tls warns of a plain connection that is not on loopback", async () => {
  const proxy = await startProxy(server.url("postgres"), ownAddress);
  onTestFinished(proxy.close);
  expect(await (await checker(proxy.url))(["tls"])).toMatchObject([
    { status: "warn", findings: [{ object: ownAddress }] },
  ]);
});

test("reachability warns of a slow link; a dead one fails it and skips the rest", async () => {
  const proxy = await startProxy(server.url("postgres"));
  onTestFinished(proxy.close);
  const run = await checker(proxy.url);
  await run(["reachability"]);
  proxy.faults.delayMs = 300;
  expect(await run(["reachability"])).toMatchObject([{ status: "warn" }]);
  const [first, ...rest] = await (
    await checker(changeUrl(server.url("postgres"), { password: "wrong" }))
  )();
  expect([first.status, ...new Set(rest.map(({ status }) => status))]).toEqual(["fail", "skipped"]);
});

test("a role without privileges gets skipped checks, and the grants that they name let them run", async () => {
  const { witness } = await planted(
    "bloat",
    "CREATE TABLE solid AS SELECT repeat('x', 500) AS a FROM generate_series(1, 30000); ANALYZE solid",
  );
  const run = await checker(await witness.createRole());
  const needy = async () =>
    (await run()).filter(({ status, group }) => status === "skipped" && group !== "migrations");
  const skipped = await needy();
  expect(skipped.map(({ id }) => id)).toEqual([
    "long-queries",
    "idle-transactions",
    "blocked-locks",
    "sequences",
    "bloat",
    "slow-statements",
    "missing-indexes",
  ]);
  for (const { findings } of skipped) await witness.rows(findings[0].fix);
  expect(await needy()).toEqual([]);
});
