import type { PoolerPool } from "../../../../contracts/activity";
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

export async function readPgBouncer(session: Session): Promise<BouncerPool[]> {
  const pools = await show(session, "POOLS");
  pools.forEach(assertReadable);
  const settings = new Map((await show(session, "DATABASES")).map((line) => [line.name, line]));
  return pools
    .filter((line) => line.database !== "pgbouncer")
    .map((line) => {
      const count = (...names: string[]): number =>
        names.reduce((sum, name) => sum + Number(line[name] ?? 0), 0);
      const configured = settings.get(line.database);
      return {
        database: line.database ?? "",
        user: line.user ?? "",
        mode: line.pool_mode ?? "",
        target: configured?.database,
        clients: count("cl_active", "cl_waiting"),
        waiting: count("cl_waiting"),
        busy: count("sv_active", "sv_login"),
        idle: count("sv_idle", "sv_used", "sv_tested"),
        max: Number(configured?.pool_size ?? 0),
        longestWaitMs: Math.round(count("maxwait") * 1000 + count("maxwait_us") / 1000),
      };
    });
}
