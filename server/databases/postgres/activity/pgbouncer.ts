import type { PoolerLimit, PoolerPool } from "../../../../contracts/activity";
import { isStudioError, StudioError } from "../../../base/errors";
import type { Session } from "../connection/session";

type Line = Record<string, string | null | undefined>;

/** Every PgBouncer has these. To take a missing one as 0 would show a full pool as idle. */
const NEEDED_COUNTS = ["cl_active", "cl_waiting", "sv_active", "sv_idle", "maxwait"];

function assertReadable(pool: Line): void {
  const unread = NEEDED_COUNTS.filter((name) => !/^\d+$/.test(pool[name] ?? ""));
  if (!pool.database) unread.unshift("database");
  if (unread.length === 0) return;
  throw new StudioError({
    code: "unsupported",
    message: "The pooler's answer cannot be read.",
    why: `Its SHOW POOLS lacks ${unread.join(", ")}, or gives them in another form than PgBouncer does.`,
    fix: "Point poolerUrl at PgBouncer's admin console, or leave it out for another pooler.",
  });
}

/** By name, since each version of PgBouncer adds columns. */
async function show(session: Session, what: string): Promise<Line[]> {
  // The admin console refuses a comment inside a command.
  session.marksOwn = false;
  try {
    const { columns, rows } = await session.run(`SHOW ${what}`);
    return rows.map((row) => Object.fromEntries(columns.map((name, index) => [name, row[index]])));
  } catch (error) {
    if (!isStudioError(error, "query_failed")) throw error;
    throw new StudioError({
      code: "invalid_config",
      message: "poolerUrl does not lead to PgBouncer's admin console.",
      why: `It answered SHOW ${what} with: ${error.message}.`,
      fix: "Use PgBouncer's port, the database name pgbouncer, and a user of its stats_users.",
    });
  }
}

/** `target` is the server's name for the database, which clients may know by another. */
export type BouncerPool = Omit<PoolerPool, "ours"> & { target: string | null | undefined };

/** `database` is the name that clients give for the studio's database. */
export function markOurs(pools: BouncerPool[], database: string): PoolerPool[] {
  return pools.map(({ target, ...pool }) => ({
    ...pool,
    ours: pool.database === database || target === database,
  }));
}

/** What the console says besides its pools. */
interface Overview {
  pools: Line[];
  databases: Line[];
  users: Line[];
  config: Map<Line[string], Line[string]>;
  clients: number;
}

const total = (lines: Line[], ...names: string[]): number =>
  lines.flatMap((line) => names.map((name) => Number(line[name] ?? 0))).reduce((a, b) => a + b, 0);

const SERVERS = ["sv_active", "sv_idle", "sv_used", "sv_tested"];

/** A limit of 0 is none, and so is one that this version of PgBouncer lacks. */
function limitsOf(
  pool: Line,
  { pools, databases, users, config, clients }: Overview,
): PoolerLimit[] {
  const database = databases.find(({ name }) => name === pool.database);
  const user = users.find(({ name }) => name === pool.user);
  const ofDatabase = pools.filter((other) => other.database === pool.database);
  const ofUser = pools.filter(
    (other) => other.user === pool.user && other.database !== "pgbouncer",
  );
  const limit = (name: string, own?: Line[string]): Pick<PoolerLimit, "name" | "max"> => ({
    name,
    max: Number(own ?? config.get(name) ?? 0),
  });
  const limits: PoolerLimit[] = [
    { ...limit("max_client_conn"), counts: "clients", scope: "pooler", used: clients },
    {
      ...limit("max_db_client_connections", database?.max_client_connections),
      counts: "clients",
      scope: "database",
      used: total(ofDatabase, "cl_active", "cl_waiting"),
    },
    {
      ...limit("max_user_client_connections", user?.max_user_client_connections),
      counts: "clients",
      scope: "user",
      used: total(ofUser, "cl_active", "cl_waiting"),
    },
    {
      ...limit("max_db_connections", database?.max_connections),
      counts: "servers",
      scope: "database",
      used: total(ofDatabase, ...SERVERS),
    },
    {
      ...limit("max_user_connections", user?.max_user_connections),
      counts: "servers",
      scope: "user",
      used: total(ofUser, ...SERVERS),
    },
  ];
  return limits.filter(({ max }) => max > 0);
}

function poolOf(line: Line, overview: Overview): BouncerPool {
  const count = (...names: string[]): number => total([line], ...names);
  const configured = overview.databases.find(({ name }) => name === line.database);
  return {
    database: line.database ?? "",
    user: line.user ?? "",
    serverUser: configured?.force_user ?? undefined,
    mode: line.pool_mode ?? "",
    target: configured?.database,
    clients: count("cl_active", "cl_waiting"),
    waiting: count("cl_waiting"),
    busy: count("sv_active", "sv_login"),
    connecting: count("sv_login"),
    idle: count("sv_idle", "sv_used", "sv_tested"),
    max: Number(configured?.pool_size ?? 0),
    longestWaitMs: Math.round(count("maxwait") * 1000 + count("maxwait_us") / 1000),
    isPaused: configured?.paused === "1",
    limits: limitsOf(line, overview),
  };
}

/** Poolers that copy PgBouncer's console often lack these, and their pools are still worth showing. */
const showIfOffered = (session: Session, what: string): Promise<Line[]> =>
  show(session, what).catch((error: unknown) =>
    isStudioError(error, "invalid_config") ? [] : Promise.reject(error),
  );

export async function readPgBouncer(session: Session): Promise<BouncerPool[]> {
  const pools = await show(session, "POOLS");
  pools.forEach(assertReadable);
  const overview: Overview = {
    pools,
    databases: await show(session, "DATABASES"),
    users: await showIfOffered(session, "USERS"),
    config: new Map((await showIfOffered(session, "CONFIG")).map(({ key, value }) => [key, value])),
    // The console's own clients count against max_client_conn too.
    clients: total(pools, "cl_active", "cl_waiting"),
  };
  return pools
    .filter((line) => line.database !== "pgbouncer")
    .map((line) => poolOf(line, overview));
}
