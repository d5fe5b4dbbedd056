import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from "vitest";
import { runStudioHere } from "../../test/support/command-here";
import { changeUrl, createDatabase, query } from "../../test/support/database";
import { studioWith } from "../../test/support/databases-here";
import { failure, open } from "../../test/support/engine";
import { createProject } from "../../test/support/project";
import { startProxy } from "../../test/support/proxy";
import { startServer } from "../../test/support/server";
import { startStandby } from "../../test/support/standby";
import { callerOf } from "../access/caller";
import { endTransaction, runQuery } from "../operations/console";
import { prepareQueryExport, prepareTableExport, sendExport } from "../operations/export";
import { checkHealth } from "../operations/health";
import { readMonitor } from "../operations/monitoring";
import { commitChanges, countRows } from "../operations/tables";
import { withStudio } from "../runtime/studio";
import { openTeam } from "../team/open-team";
import { watchOf } from "./watch";

const database = "default";
const T = { database, schema: "public", table: "t" };

let primary: Awaited<ReturnType<typeof startServer>>;
let standby: Awaited<ReturnType<typeof startStandby>>;
let witness: Awaited<ReturnType<typeof createDatabase>>;
let replicaUrl: string;

beforeAll(async () => {
  primary = await startServer({ settings: { synchronous_commit: "on", autovacuum: "off" } });
  witness = await createDatabase(
    `CREATE TABLE t (id serial PRIMARY KEY, secret text); CREATE UNLOGGED TABLE unlogged AS SELECT 1 AS a;
     CREATE TABLE big AS SELECT n AS a, n AS b, repeat('x', 400) AS filler FROM generate_series(1, 60000) n;
     CREATE INDEX by_a ON big (a); CREATE INDEX by_b ON big (b); ANALYZE`,
    primary.url("postgres"),
  );
  await witness.rows("ALTER SYSTEM SET max_standby_streaming_delay = 0");
}, 120_000);
afterAll(() => Promise.all([standby?.stop(), primary?.stop()]));
beforeEach(async () => {
  // It polls, which only a test may do.
  standby ??= await startStandby(primary);
  replicaUrl = standby.urlFor(witness.url);
  await standby.resume();
  await standby.catchUp();
}, 120_000);

const configWith = (more = {}) => ({
  default: { url: witness.url, replicaUrls: [replicaUrl], ...more },
});

async function studio(more = {}) {
  const here = await studioWith(configWith(more));
  const { caller } = here;
  return {
    ...here,
    count: (input = {}) => countRows(caller, { ...T, exact: true, ...input }),
    ask: async (sql: string, as = caller) => {
      const { results, servedBy } = await runQuery(as, { database, sql });
      return [results[0].rows[0]?.join(), servedBy.server];
    },
    check: async (only: string) => (await checkHealth(caller, { database, only })).checks[0],
    /** Gives the text that was sent, and how it ended. */
    async exported(prepared, onChunk = async () => undefined) {
      let text = "";
      const sink = (chunk) => {
        text += chunk;
        return onChunk();
      };
      const { state, finished } = await sendExport(caller, { id: (await prepared).id, sink });
      await finished.catch(() => undefined);
      return { ...state, text };
    },
  };
}

test("counts, exports and queries go to an idle standby, and say so", async () => {
  const { count, ask, exported, caller, clock, check } = await studio();
  await clock.advance(3_600_000);
  const servedBy = { server: "replica", address: `127.0.0.1:${standby.server.port}`, lagMs: 0 };
  expect((await count()).servedBy).toEqual(servedBy);
  expect(await ask("SELECT pg_is_in_recovery()")).toEqual(["t", "replica"]);
  const sql = "SELECT pg_is_in_recovery() AS r";
  expect(await exported(prepareQueryExport(caller, { database, sql }))).toMatchObject({
    text: "r\nt\n",
    servedBy,
  });
  expect((await check("read-replicas")).status).toBe("ok");

  expect((await count({ primary: true })).servedBy.server).toBe("primary");
  expect(await ask("SELECT count(*) FROM pg_stat_replication")).toEqual(["1", "primary"]);
  expect(await ask("SELECT a FROM unlogged")).toEqual(["1", "primary"]);
  const unlogged = await exported(prepareTableExport(caller, { ...T, table: "unlogged" }));
  expect(unlogged).toMatchObject({
    text: "a\n1\n",
    phase: "done",
    servedBy: { server: "primary" },
  });
});

test("a standby is used while it is within the limit, and its lag is charted", async () => {
  const { count, clock, caller } = await studio({ maxReplicaLagMs: 3000 });
  await witness.rows("INSERT INTO t DEFAULT VALUES");
  await standby.catchUp();
  await count();
  await standby.pause();
  await witness.rows("INSERT INTO t DEFAULT VALUES");
  expect((await count()).servedBy.server).toBe("replica");
  await witness.rows("SELECT pg_sleep(3)");
  await clock.advance(4000);
  expect((await count()).servedBy.why).toMatch(/behind, and the limit is 3.0 s/);
  const { readReplicas, point } = await readMonitor(caller, { database });
  expect(readReplicas).toMatchObject([{ state: "behind" }]);
  expect(point.replicas[readReplicas[0].address]).toBeGreaterThan(3000);
});

test("a standby that is cut off is not fresh, though it has replayed all it received", async () => {
  const { count, check } = await studio();
  await standby.cutOff();
  onTestFinished(() => standby.reconnect());
  await witness.rows("INSERT INTO t DEFAULT VALUES");
  expect((await count()).servedBy.why).toMatch(/not connected to the primary/);
  expect((await check("read-replicas")).status).toBe("fail");
});

test("reads after a write see it, on any of a team's replicas, however lax the limit", async () => {
  const state = await createDatabase();
  const [writer, reader] = [
    await studio({ maxReplicaLagMs: 3_600_000 }),
    await studio({ maxReplicaLagMs: 3_600_000 }),
  ];
  for (const one of [writer, reader])
    await withStudio(one.studio, () => openTeam({ STUDIO_STATE_URL: state.url }));
  const before = await reader.count();
  expect(before.servedBy.server).toBe("replica");
  await standby.pause();
  await commitChanges(writer.caller, {
    ...T,
    changes: [{ op: "insert", values: { secret: "new" } }],
  });
  const after = { count: String(Number(before.count) + 1), servedBy: { server: "primary" } };
  expect([await writer.count(), await reader.count()]).toMatchObject([after, after]);
});

test("a console's commit keeps reads on the primary until the standby has it", async () => {
  const { ask, caller, clock } = await studio({ maxReplicaLagMs: 3_600_000 });
  const SEEN = "SELECT count(*) FROM t WHERE secret = 'held'";
  await ask(SEEN);
  await standby.pause();
  const { transaction } = await runQuery(caller, {
    database,
    sql: "INSERT INTO t (secret) VALUES ('held')",
    hold: true,
  });
  await clock.advance(20_000);
  await endTransaction(caller, { database, id: transaction.id, ending: "commit" });
  expect(await ask(SEEN)).toEqual(["1", "primary"]);
  await witness.rows("SELECT pg_sleep(1.2)");
  await clock.advance(6000);
  expect(await ask(SEEN)).toEqual(["1", "primary"]);
  await standby.resume();
  await standby.catchUp();
  expect(await ask(SEEN)).toEqual(["1", "replica"]);
});

test("the command says where it read, and sees what the command before it wrote", async () => {
  const cwd = createProject({
    "studio.config.json": JSON.stringify({ databases: configWith() }),
    "t.csv": "secret\nimported\n",
  });
  expect((await runStudioHere(["export", "t"], { cwd })).stderr).toMatch(/Read from the replica/);
  expect((await runStudioHere(["export", "t", "--primary"], { cwd })).stderr).toMatch(
    /from the primary/,
  );
  await standby.pause();
  await runStudioHere(["import", "t", "t.csv"], { cwd });
  expect((await runStudioHere(["export", "t"], { cwd })).stdout).toContain("imported");
});

test("a replica that is down, or is no standby of this database, is passed over", async () => {
  const proxy = await startProxy(replicaUrl);
  onTestFinished(proxy.close);
  proxy.faults.stalled = true;
  const stranger = (await createDatabase("CREATE TABLE t (id int)")).url;
  const otherDatabase = changeUrl(replicaUrl, { pathname: "postgres" });
  const bad = await studio({ replicaUrls: [proxy.url, stranger, otherDatabase] });
  expect((await bad.count()).servedBy.why).toMatch(
    /does not answer.*not a replica.*another database/,
  );
  const mixed = await studio({ replicaUrls: [stranger, replicaUrl] });
  expect((await mixed.count()).servedBy.server).toBe("replica");
  expect(await mixed.check("read-replicas")).toMatchObject({ status: "fail", findings: [{}] });
  const other = await studio({ url: stranger });
  expect((await other.count()).servedBy.why).toMatch(/follows another primary/);
});

test("a recovery conflict moves a query to the primary, and fails an export that has begun", async () => {
  const { ask, exported, caller } = await studio();
  const conflict = async () => {
    await witness.rows("BEGIN; LOCK big; COMMIT");
    await standby.catchUp();
  };
  const asking = ask(
    "SELECT count(pg_sleep(CASE WHEN pg_is_in_recovery() THEN 30 ELSE 0 END)) FROM big WHERE ctid = '(0,1)'",
  );
  await expect
    .poll(() => query(replicaUrl, "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'"))
    .toHaveLength(1);
  await conflict();
  expect(await asking).toEqual(["1", "primary"]);

  let once: Promise<void>;
  const big = () => prepareTableExport(caller, { ...T, table: "big" });
  const cut = await exported(big(), () => (once ??= conflict()));
  expect(cut).toMatchObject({
    phase: "failed",
    error: { message: expect.stringContaining("broke off") },
  });
  expect(cut.text.slice(-50)).toContain("THIS FILE IS INCOMPLETE");
  expect(await exported(big())).toMatchObject({ rows: 60000, servedBy: { server: "primary" } });
});

test("on a replica, a viewer and a masked editor keep their own roles", async () => {
  const readOnlyUrl = await witness.createRole("GRANT SELECT (id) ON t TO ROLE_NAME");
  const maskedUrl = await witness.createRole("GRANT SELECT (id) ON t TO ROLE_NAME");
  await standby.catchUp();
  for (const [role, url, more] of [
    ["viewer", readOnlyUrl, { readOnlyUrl }],
    ["editor", maskedUrl, { maskedUrl, masked: ["public.t.secret"] }],
  ] as const) {
    const here = await studio(more);
    const as = { ...callerOf("vi", { role, databaseRoles: {} }), studio: here.studio };
    expect(await here.ask("SELECT current_user, pg_is_in_recovery()", as)).toEqual([
      `${new URL(url).username},t`,
      "replica",
    ]);
    expect((await failure(here.ask("SELECT secret FROM t", as))).code).toBe("missing_privilege");
  }
});

test("an index that only a replica reads is not unused, nor is any while a replica cannot be asked", async () => {
  await query(replicaUrl, "SELECT * FROM big WHERE a = 5");
  await expect
    .poll(() => query(replicaUrl, "SELECT pg_stat_get_numscans('by_a'::regclass) > 0"))
    .toEqual([["t"]]);
  const { findings } = await (await studio()).check("unused-indexes");
  expect(findings.map(({ object }) => object)).toEqual(["public.by_b"]);
  const refused = await studio({ replicaUrls: [changeUrl(replicaUrl, { password: "wrong" })] });
  expect(await refused.check("unused-indexes")).toMatchObject({
    status: "skipped",
    summary: expect.stringContaining("could not be asked"),
  });
});

test("a replica logs in with the config's password function, which is told its address", async () => {
  const asked: number[] = [];
  const password = ({ port }) => {
    asked.push(port);
    return primary.password;
  };
  const [url, replica] = [witness.url, replicaUrl].map((one) => changeUrl(one, { password: "" }));
  const opened = open(url, { replicaUrls: [replica], password });
  const [status] = await watchOf(opened).read(opened, true);
  expect(status.state).toBe("fresh");
  expect(asked).toContain(standby.server.port);
});
