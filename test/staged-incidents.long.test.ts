import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { conditionOf } from "../components/monitoring/condition";
import { readAlerts } from "../server/operations/alerts";
import { checkHealth } from "../server/operations/health";
import { readSamples } from "../server/operations/monitoring";
import { changeUrl, createDatabase, query } from "./support/database";
import { guideBlocks, runScript } from "./support/deploy-guide";
import { hold, inBackground, SLOW } from "./support/monitoring";
import { watchHere } from "./support/monitoring-here";
import { lacksPgBouncer, startPgBouncer } from "./support/pgbouncer";
import { startServer } from "./support/server";
import { startStandby } from "./support/standby";

const PASSWORD = "choose-one";
const BIGGER_POOL = /raise (the pool|its pool_size)/i;
const BUSY =
  "SET client_connection_check_interval = 200; SELECT count(*) FROM generate_series(1, 1e5) a, generate_series(1, 1e5) b";
const ALERTS = { forMs: 2000, recoverMs: 2000, waitMs: 60_000 };

let primary: Awaited<ReturnType<typeof startServer>>;
let standby: Awaited<ReturnType<typeof startStandby>>;

beforeAll(async () => {
  primary = await startServer({ settings: { max_connections: "30" } });
  await query(
    primary.url("postgres"),
    ["shop_owner", "shop_app", "outsider"]
      .map((role) => `CREATE ROLE ${role} LOGIN PASSWORD '${PASSWORD}';`)
      .join(""),
  );
  standby = await startStandby(primary);
});

afterAll(async () => {
  await standby?.stop();
  await primary?.stop();
});

/** A new database, on which the deployment guide's script is run once more. */
async function createShop() {
  const { name, url, running } = await createDatabase("", primary.url("postgres"));
  await query(url, `ALTER DATABASE ${name} OWNER TO shop_owner`);
  await runScript(
    url,
    guideBlocks("sql").find((sql) => sql.includes("pg_read_all_stats")),
  );
  const as = (username: string, base = url) => changeUrl(base, { username, password: PASSWORD });
  await query(as("shop_owner"), "CREATE TABLE orders (id int); GRANT ALL ON orders TO shop_app");
  onTestFinished(async () => {
    await query(primary.url("postgres"), `DROP DATABASE ${name} WITH (FORCE)`);
  });
  return { name, url, as, running };
}

interface Setting {
  /** PgBouncer's settings. Without them there is no pooler. */
  pooler?: string;
  /** The studio is not told of the pooler's console. */
  unasked?: boolean;
  /** The role of `url`, in place of the guide's. */
  role?: string;
  watchesStandby?: boolean;
}

async function setStage({ pooler, unasked, role = "studio_editor", watchesStandby }: Setting) {
  const shop = await createShop();
  const { as } = shop;
  const admin = `admin_users = ${role}\n`;
  const front =
    pooler === undefined
      ? shop.url
      : await startPgBouncer(as(role), admin + pooler, [as("shop_app")]);
  const poolerUrl = changeUrl(as(role, front), { pathname: "pgbouncer" });
  await standby.catchUp();
  const settings = {
    url: as(role, front),
    directUrl: as("shop_owner"),
    ...(pooler !== undefined && !unasked && { poolerUrl }),
  };
  const studio = await watchHere(watchesStandby ? { url: standby.urlFor(as(role)) } : settings, {
    alerts: ALERTS,
  });
  const appUrl = as("shop_app", front);
  return {
    ...shop,
    studio,
    appUrl,
    poolerUrl,
    application: (max: number, options = {}) => studio.application(appUrl, max, options),
  };
}

type Stage = Awaited<ReturnType<typeof setStage>>;

/** Users who ask again as soon as they are answered, until the test ends or they are stopped. */
function keepAsking(users: number, ask: () => Promise<unknown>) {
  let isOver = false;
  const stop = () => {
    isOver = true;
  };
  onTestFinished(stop);
  inBackground(users, async () => {
    while (!isOver) {
      await ask().catch(() => undefined);
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
  });
  return stop;
}

/** A reader that never commits, an ALTER behind it, and the application behind the ALTER. */
async function pileUp({ as, running, application }: Stage) {
  const holder = await hold(as("shop_app"), "BEGIN; SELECT FROM orders");
  const migration = await hold(as("shop_owner"), "");
  inBackground(1, () => migration.query("ALTER TABLE orders ADD note text"));
  await expect.poll(() => running("ALTER TABLE")).toBe(1);
  const pool = application(6);
  inBackground(18, () => pool.query("SELECT FROM orders"));
  return () => holder.query("COMMIT");
}

function sleepers({ application }: Stage, max: number, users: number) {
  const pool = application(max);
  inBackground(users, () => pool.query(SLOW));
}

interface Incident extends Setting {
  name: string;
  /** May give the function that mends it. */
  cause(stage: Stage): unknown;
  root: string;
  effects?: string[];
  caveats?: string[];
  says?: RegExp;
  alert: string;
  /** Only where the size is the cause, and nothing is hidden or failing. */
  advisesBiggerPool?: boolean;
  /** The health check that must fail as well. */
  check?: string;
}

const INCIDENTS: Incident[] = [
  {
    name: "a pile-up behind an ALTER, through PgBouncer",
    pooler: "default_pool_size = 4",
    cause: pileUp,
    root: "lock-queue",
    effects: ["pooler-full", "pool-full"],
    says: /wants AccessExclusiveLock on orders/,
    alert: "saturation",
  },
  {
    name: "a pile-up among sessions that the role cannot see",
    role: "outsider",
    cause: pileUp,
    root: "lock-queue",
    effects: ["pool-full"],
    caveats: ["sessions"],
    alert: "saturation",
  },
  {
    name: "a full pool whose sessions the role cannot see",
    role: "outsider",
    cause: (stage) => sleepers(stage, 2, 5),
    root: "pool-full",
    caveats: ["sessions"],
    says: /A lock is not ruled out/,
    alert: "saturation",
  },
  {
    name: "a full pool behind a pooler that the studio cannot ask",
    pooler: "default_pool_size = 2",
    unasked: true,
    cause: (stage) => sleepers(stage, 4, 8),
    root: "pool-full",
    caveats: ["pooler"],
    says: /set poolerUrl/,
    alert: "saturation",
  },
  {
    name: "a pool that is too small",
    cause({ application }) {
      const pool = application(2);
      return keepAsking(6, () => pool.query("SELECT pg_sleep(0.1)"));
    },
    root: "pool-too-small",
    says: /2 of 2 connections busy/,
    alert: "saturation",
    advisesBiggerPool: true,
  },
  {
    name: "a pool that is too small, whose requests give up waiting",
    cause({ application }) {
      const pool = application(2);
      inBackground(2, () => pool.query(SLOW));
      pool.options.connectionTimeoutMillis = 200;
      keepAsking(8, () => pool.query("SELECT 1"));
    },
    root: "pool-too-small",
    says: /give up waiting/,
    alert: "saturation",
    advisesBiggerPool: true,
  },
  {
    name: "slow queries",
    async cause({ application, running }) {
      const pool = application(1);
      inBackground(1, () => pool.query(BUSY));
      await expect.poll(() => running("generate_series")).toBe(1);
      await new Promise((resolve) => setTimeout(resolve, 1000));
      inBackground(3, () => pool.query("SELECT 1"));
    },
    root: "slow-queries",
    effects: ["pool-full"],
    alert: "saturation",
  },
  {
    name: "transactions that are left open",
    async cause({ application }) {
      const pool = application(2);
      const clients = [await pool.connect(), await pool.connect()];
      for (const client of clients) await client.query("BEGIN");
      inBackground(3, () => pool.query("SELECT 1"));
      return () => Promise.all(clients.map((one) => one.query("COMMIT").then(() => one.release())));
    },
    root: "idle-in-transaction",
    effects: ["pool-full"],
    alert: "saturation",
  },
  {
    name: "a leak",
    async cause({ application }) {
      const pool = application(2, { heldTooLongMs: 100 });
      const clients = [await pool.connect(), await pool.connect()];
      inBackground(3, () => pool.query("SELECT 1"));
      return () => clients.map((client) => client.release());
    },
    root: "leak",
    effects: ["pool-full"],
    alert: "saturation",
  },
  {
    name: "the server's max_connections",
    async cause({ application, appUrl }) {
      const hoarded = [];
      const hoard = () => hold(appUrl, "").then((client) => hoarded.push(client));
      while (await hoard().catch(() => false));
      const pool = application(5);
      keepAsking(3, () => pool.query("SELECT 1"));
      return () => Promise.all(hoarded.map((client) => client.end()));
    },
    root: "server-full",
    effects: ["errors"],
    alert: "saturation",
  },
  {
    name: "a role's connection limit",
    async cause({ application, url, appUrl }) {
      const limit = (count: number) => query(url, `ALTER ROLE shop_app CONNECTION LIMIT ${count}`);
      onTestFinished(async () => void (await limit(-1)));
      await limit(2);
      const pool = application(5);
      await hold(appUrl, "");
      await hold(appUrl, "");
      keepAsking(1, () => pool.query("SELECT 1"));
      return () => limit(-1);
    },
    root: "server-full",
    effects: ["errors"],
    says: /allows the role shop_app 2 connections/,
    alert: "saturation",
  },
  {
    name: "PgBouncer's pool_size",
    pooler: "default_pool_size = 2",
    cause: (stage) => sleepers(stage, 4, 8),
    root: "pooler-full",
    effects: ["pool-full"],
    says: /2 of 2 server connections busy/,
    alert: "saturation",
    advisesBiggerPool: true,
  },
  {
    name: "PgBouncer's max_db_connections, under a larger pool_size",
    pooler: "default_pool_size = 20\nmax_db_connections = 2",
    cause: (stage) => sleepers(stage, 10, 6),
    root: "pooler-full",
    says: /Raise its max_db_connections/,
    alert: "saturation",
  },
  {
    name: "PgBouncer's max_user_connections",
    pooler: "default_pool_size = 20\nmax_user_connections = 2",
    cause: (stage) => sleepers(stage, 10, 6),
    root: "pooler-full",
    says: /Raise its max_user_connections/,
    alert: "saturation",
  },
  {
    name: "PgBouncer's max_client_conn",
    pooler: "max_client_conn = 6",
    async cause({ application, appUrl }) {
      const hoarded = [];
      const hoard = () => hold(appUrl, "").then((client) => hoarded.push(client));
      while (await hoard().catch(() => false));
      const pool = application(1);
      keepAsking(1, () => pool.query("SELECT 1"));
      return () => Promise.all(hoarded.map((client) => client.end()));
    },
    root: "pooler-clients-full",
    effects: ["errors"],
    says: /its max_client_conn is 6/,
    alert: "saturation",
  },
  {
    name: "a paused PgBouncer",
    pooler: "",
    async cause({ application, poolerUrl, name }) {
      const pool = application(5);
      await pool.query("SELECT 1");
      const admin = await hold(poolerUrl, `PAUSE ${name}`);
      inBackground(3, () => pool.query("SELECT 1"));
      return () => admin.query(`RESUME ${name}`);
    },
    root: "pooler-stalled",
    says: /RESUME/,
    alert: "saturation",
  },
  {
    name: "a PgBouncer that has stopped",
    pooler: "",
    async cause({ application, poolerUrl }) {
      await hold(poolerUrl, "SHUTDOWN").catch(() => undefined);
      const pool = application(2);
      keepAsking(1, () => pool.query("SELECT 1"));
    },
    root: "pooler-unreachable",
    effects: ["errors"],
    alert: "unreachable",
  },
  {
    name: "queries that fail after a migration",
    async cause({ application, as }) {
      const pool = application(2);
      keepAsking(1, () => pool.query("SELECT id FROM orders"));
      await query(as("shop_owner"), "ALTER TABLE orders RENAME id TO key");
      return () => query(as("shop_owner"), "ALTER TABLE orders RENAME key TO id");
    },
    root: "errors",
    says: /SELECT id FROM orders/,
    alert: "errors",
  },
  {
    name: "a standby that is cut off from its primary, seen from the standby",
    watchesStandby: true,
    cause: () => standby.cutOff().then(() => standby.reconnect),
    root: "replication",
    says: /not connected to its primary/,
    alert: "check:replication-lag",
    check: "replication-lag",
  },
  {
    name: "a standby that vanishes, seen from the primary",
    cause: () => standby.cutOff().then(() => standby.reconnect),
    root: "replication",
    says: /replica standby at 127.0.0.1: It is no longer connected/,
    alert: "check:replication-lag",
    check: "replication-lag",
  },
  {
    name: "a database that is stopped behind PgBouncer, and starts again",
    pooler: "default_pool_size = 10\nserver_login_retry = 0.3",
    async cause({ application }) {
      const pool = application(6);
      await primary.halt();
      keepAsking(2, () => pool.query("SELECT 1"));
      return () => primary.launch().then(standby.reconnect);
    },
    root: "unreachable",
    effects: expect.any(Array),
    alert: "unreachable",
  },
];

const kindsOf = (items: { kind: string }[]) => items.map(({ kind }) => kind);

describe.skipIf(lacksPgBouncer)("with the roles of the deployment guide", () => {
  test.each(INCIDENTS)("$name", async (incident) => {
    const { root, effects = [], caveats = [], says = /./, alert } = incident;
    const stage = await setStage(incident);
    const { studio } = stage;
    const seen = [];
    async function look() {
      const state = await studio.monitor();
      seen.push(...state.diagnoses);
      return {
        roots: kindsOf(state.diagnoses),
        effects: kindsOf(state.diagnoses[0]?.effects ?? []),
        caveats: kindsOf(state.caveats),
        text: JSON.stringify(state.diagnoses[0] ?? ""),
        alerts: state.alerts.map(({ rule, cause }) => [rule, cause]),
      };
    }
    const tone = async () => conditionOf((await studio.read(readSamples)).samples.at(-1)).tone;

    const mend = await incident.cause(stage);
    await studio.soon(look).toEqual({
      roots: [root],
      effects,
      caveats,
      text: expect.stringMatching(says),
      alerts: [[alert, root]],
    });
    expect(await tone()).toBe("danger");
    if (incident.check) {
      const { checks } = await studio.read(checkHealth, { only: incident.check });
      expect(checks).toMatchObject([{ status: "fail" }]);
    }

    if (typeof mend === "function") {
      await mend();
      await studio.soon(look).toMatchObject({ roots: [], alerts: [] });
      await studio.soon(tone).toBe(caveats.length ? "neutral" : "ok");
    }
    // At no second, before or after, was anything else blamed.
    expect([...new Set(kindsOf(seen))]).toEqual([root]);
    expect(seen.some(({ fix }) => BIGGER_POOL.test(fix))).toBe(incident.advisesBiggerPool ?? false);
    expect(JSON.stringify(seen)).not.toMatch(
      /\b0 of \d+ (server )?connections? busy|\b0 requests wait/,
    );
    const { alerts } = await studio.read(readAlerts);
    expect(alerts.map(({ rule }) => rule)).toEqual([alert]);
  });

  test("past a pooler, the studio watches as the role of url, and never as the owner", async () => {
    const { url, studio } = await setStage({ pooler: "" });
    const roles = `SELECT DISTINCT usename FROM pg_stat_activity WHERE application_name = 'sluice-studio' AND query LIKE '%viewpoint%'`;
    await studio.soon(() => query(url, roles)).toEqual([["studio_editor"]]);
  });

  test.each([
    ["is refused past the pooler", { password: "known-to-the-pooler-alone" }],
    ["sees less", { username: "outsider" }],
  ])("the role of directUrl watches when that of url %s", async (_, change) => {
    const { url, as } = await createShop();
    const pooled = await startPgBouncer(as("studio_editor"));
    await hold(as("shop_app"), "");
    const studio = await watchHere({
      url: changeUrl(as("studio_editor", pooled), change),
      directUrl: url,
      poolerUrl: changeUrl(pooled, { pathname: "pgbouncer" }),
    });
    await studio
      .soon(studio.monitor)
      .toMatchObject({ point: { server: { hidden: 0 } }, caveats: [] });
  });

  test("one open transaction among many working connections is not why the pool is full", async () => {
    const { application, studio, as } = await setStage({});
    const holder = await hold(as("shop_owner"), "BEGIN; SELECT pg_advisory_xact_lock(1)");
    const waiter = await hold(as("shop_owner"), "");
    inBackground(1, () => waiter.query("SELECT pg_advisory_xact_lock(1)"));
    const pool = application(2);
    inBackground(5, () => pool.query(SLOW));
    await studio.soon(studio.kinds).toEqual(["pool-too-small", "lock-queue"]);
    await holder.query("COMMIT");
  });
});
