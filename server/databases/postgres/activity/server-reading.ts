import type {
  ConnectionCounts,
  ConnectionGroup,
  ServerConnections,
  ServerDetails,
  ServerReading,
} from "../../../../contracts/activity";
import type { Session } from "../connection/session";

const MAX_GROUPS = 50;

/**
 * Without pg_read_all_stats, another role's backend shows its database and user but no type or
 * state.
 */
const IS_CLIENT = `(backend_type = 'client backend' OR (backend_type IS NULL AND datid IS NOT NULL AND usesysid IS NOT NULL))`;

const RESERVED_CONNECTIONS = `current_setting('superuser_reserved_connections')::int + coalesce(current_setting('reserved_connections', true), '0')::int`;

/**
 * A replica that has replayed all it has received is not behind, however old the last transaction
 * is.
 */
export const REPLAY_LAG_SECONDS = `
  CASE WHEN pg_last_wal_receive_lsn() <= pg_last_wal_replay_lsn() THEN 0
    ELSE extract(epoch FROM now() - pg_last_xact_replay_timestamp()) END`;

/**
 * It runs every second, and planning the statistics views would cost more than reading the
 * functions behind them.
 */
const READING = `
  SELECT current_setting('max_connections')::int AS max, ${RESERVED_CONNECTIONS} AS reserved,
    split_part(current_setting('server_version'), ' ', 1) AS version,
    concat(pg_postmaster_start_time(), pg_stat_get_db_stat_reset_time(d.oid)) AS epoch,
    json_build_object('commits', pg_stat_get_db_xact_commit(d.oid), 'rollbacks', pg_stat_get_db_xact_rollback(d.oid),
      'deadlocks', pg_stat_get_db_deadlocks(d.oid), 'cacheHits', pg_stat_get_db_blocks_hit(d.oid),
      'diskReads', pg_stat_get_db_blocks_fetched(d.oid) - pg_stat_get_db_blocks_hit(d.oid),
      'tempFiles', pg_stat_get_db_temp_files(d.oid), 'tempBytes', pg_stat_get_db_temp_bytes(d.oid)) AS counters,
    CASE WHEN pg_is_in_recovery() THEN ${REPLAY_LAG_SECONDS}
      ELSE (SELECT max(coalesce(extract(epoch FROM replay_lag), 0)) FROM pg_stat_get_wal_senders() WHERE state IS NOT NULL)
    END AS "replicationLagSeconds",
    (SELECT json_agg(g) FROM (
      SELECT (SELECT datname FROM pg_database WHERE oid = datid) AS database, datid = d.oid AS "isHere",
        pg_get_userbyid(usesysid) AS user, coalesce(application_name, '') AS application,
        count(*) FILTER (WHERE state IN ('active', 'fastpath function call', 'starting') AND pid <> pg_backend_pid()) AS active,
        count(*) FILTER (WHERE state = 'idle' OR pid = pg_backend_pid()) AS idle,
        count(*) FILTER (WHERE state LIKE 'idle in transaction%') AS "idleInTransaction",
        count(*) FILTER (WHERE state IS NULL OR state = 'disabled') AS hidden,
        count(*) FILTER (WHERE wait_event_type = 'Lock' OR state LIKE 'idle in transaction%' AND state_change < now() - interval '2 s') AS stalled
      FROM pg_stat_get_activity(NULL) WHERE ${IS_CLIENT}
      GROUP BY datid, usesysid, application_name ORDER BY count(*) DESC, 1, 3, 4) g) AS groups
  FROM pg_database d WHERE datname = current_database()`;

type Group = ConnectionGroup & { isHere: boolean; stalled: number };
type Reading = ServerReading & ServerConnections & { details: ServerDetails };
type Row = Pick<Reading, "max" | "version"> &
  Omit<ServerDetails, "groups" | "stalled"> & { groups: Group[] | null };

function sum(groups: Group[], ...fields: (keyof ConnectionCounts | "stalled")[]): number {
  return groups
    .flatMap((group) => fields.map((field) => group[field]))
    .reduce((total, count) => total + count, 0);
}

export async function readServer(session: Session): Promise<Reading> {
  const startedAt = performance.now();
  const [row] = await session.select<Row>(READING);
  const { max, version, groups: found, ...details } = row as Row;
  const groups = found ?? [];
  const here = groups.filter(({ isHere }) => isHere);
  return {
    active: sum(groups, "active"),
    idle: sum(groups, "idle"),
    idleInTransaction: sum(groups, "idleInTransaction"),
    hidden: sum(groups, "hidden"),
    here: sum(here, "active", "idle", "idleInTransaction", "hidden"),
    max,
    version,
    latencyMs: Math.round((performance.now() - startedAt) * 10) / 10,
    details: {
      ...details,
      stalled: sum(here, "stalled"),
      groups: groups.slice(0, MAX_GROUPS).map(({ isHere: _, stalled: __, ...group }) => group),
    },
  };
}
