import type {
  ConnectionCounts,
  ConnectionGroup,
  ConnectionLimit,
  ReplicationFault,
  ServerConnections,
  ServerDetails,
  ServerReading,
  Unavailable,
} from "../../../../contracts/activity";
import { selectKeepingPlan } from "../connection/kept-plans";
import type { Session } from "../connection/session";
import { type ActiveRow, activeSessionsOf, loadOf } from "./load";

const MAX_GROUPS = 50;

/**
 * Without pg_read_all_stats, another role's backend shows its database and user but no type or
 * state.
 */
const IS_CLIENT = `(backend_type = 'client backend' OR (backend_type IS NULL AND datid IS NOT NULL AND usesysid IS NOT NULL))`;

const RESERVED_CONNECTIONS = `current_setting('superuser_reserved_connections')::int + coalesce(current_setting('reserved_connections', true), '0')::int`;

/**
 * True on a replica that is meant to stream and is not connected. One that only restores archived
 * log has never received any. Any role may see that a receiver runs.
 */
export const IS_CUT_OFF = `(pg_is_in_recovery() AND pg_last_wal_receive_lsn() IS NOT NULL AND (pg_stat_get_wal_receiver()).pid IS NULL)`;

/**
 * A replica that has replayed all it has received is not behind, however old the last transaction
 * is, as long as it still receives. Null when it has replayed no transaction since it started.
 */
export const REPLAY_LAG_SECONDS = `
  CASE WHEN pg_last_wal_receive_lsn() <= pg_last_wal_replay_lsn() AND NOT ${IS_CUT_OFF} THEN 0
    ELSE extract(epoch FROM now() - pg_last_xact_replay_timestamp()) END`;

export const CUT_OFF: ReplicationFault = {
  severity: "fail",
  object: "this replica",
  message: "It is not connected to its primary, so its data grows stale.",
  fix: "-- Its log says why it cannot connect. As a superuser, see where it tries:\nSHOW primary_conninfo;",
};

/**
 * It runs every second, and planning the statistics views would cost more than reading the
 * functions behind them.
 */
const surveyOf = (others: number[]): string => `
  SELECT json_build_array(extract(epoch FROM pg_postmaster_start_time()), session_user, current_user)::text AS viewpoint,
    pg_backend_pid()::text AS pid, current_setting('max_connections')::int AS max, ${RESERVED_CONNECTIONS} AS reserved,
    split_part(current_setting('server_version'), ' ', 1) AS version,
    (SELECT json_agg(s) FROM (
      SELECT d.oid::int8, datconnlimit AS "limit", d.xmin::text AS revision, datname = current_database() AS "isHere",
        concat(extract(epoch FROM pg_postmaster_start_time()), ' ', extract(epoch FROM pg_stat_get_db_stat_reset_time(d.oid))) AS epoch,
        json_build_object('commits', pg_stat_get_db_xact_commit(d.oid), 'rollbacks', pg_stat_get_db_xact_rollback(d.oid),
        'deadlocks', pg_stat_get_db_deadlocks(d.oid), 'cacheHits', pg_stat_get_db_blocks_hit(d.oid),
        'diskReads', pg_stat_get_db_blocks_fetched(d.oid) - pg_stat_get_db_blocks_hit(d.oid),
        'tempFiles', pg_stat_get_db_temp_files(d.oid), 'tempBytes', pg_stat_get_db_temp_bytes(d.oid)) AS counters
      FROM pg_database d WHERE datname = current_database()
        OR (d.oid = ANY ('{${others.join()}}'::oid[]) AND datconnlimit <> -2 AND has_database_privilege(d.oid, 'CONNECT'))) s) AS databases,
    CASE WHEN pg_is_in_recovery() THEN ${REPLAY_LAG_SECONDS}
      ELSE (SELECT max(coalesce(extract(epoch FROM replay_lag), 0)) FROM pg_stat_get_wal_senders() WHERE state IS NOT NULL)
    END AS "replicationLagSeconds", ${IS_CUT_OFF} AS "isCutOff",
    extract(epoch FROM pg_postmaster_start_time())::text AS "startedAt",
    CASE WHEN NOT pg_has_role('pg_read_all_stats', 'USAGE') THEN quote_ident(current_user) END AS "blindRole",
    (SELECT json_agg(concat_ws(' at ', coalesce(nullif(a.application_name, ''), 'unnamed'), host(a.client_addr)))
      FROM pg_stat_get_wal_senders() w, pg_stat_get_activity(w.pid) a
      WHERE a.datid IS NULL AND a.application_name <> 'pg_basebackup' AND w.state IS DISTINCT FROM 'backup') AS replicas,
    ${activeSessionsOf(others)} AS load,
    (SELECT json_agg(g) FROM (
      SELECT (SELECT datname FROM pg_database WHERE oid = datid) AS database, datid::int8 AS oid,
        (SELECT rolconnlimit FROM pg_roles WHERE oid = usesysid AND NOT rolsuper) AS "roleLimit",
        pg_get_userbyid(usesysid) AS user, coalesce(application_name, '') AS application,
        count(*) FILTER (WHERE state IN ('active', 'fastpath function call', 'starting') AND pid <> pg_backend_pid()) AS active,
        count(*) FILTER (WHERE state = 'idle' OR pid = pg_backend_pid()) AS idle,
        count(*) FILTER (WHERE state LIKE 'idle in transaction%') AS "idleInTransaction",
        count(*) FILTER (WHERE state IS NULL OR state = 'disabled') AS hidden,
        count(*) FILTER (WHERE wait_event_type = 'Lock' OR state LIKE 'idle in transaction%' AND state_change < now() - interval '2 s') AS stalled
      FROM pg_stat_get_activity(NULL) WHERE ${IS_CLIENT}
      GROUP BY datid, usesysid, application_name ORDER BY count(*) DESC, 1, 3, 4) g) AS groups`;

export type Reading = ServerReading & ServerConnections & { details: ServerDetails };

interface SurveyedDatabase {
  oid: number;
  /** Changes when the database is renamed or altered, or a right on it is granted or revoked. */
  revision: string;
  reading: Reading;
}

/** What one query tells about the server and some of its databases. */
export interface Survey {
  /** Which running server was asked, and as which role. */
  viewpoint: string;
  /** The query went through a pooler. */
  isPooled: boolean;
  /** The database that the session is on. */
  here: SurveyedDatabase;
  databases: Map<number, SurveyedDatabase>;
}

type Group = ConnectionGroup & { oid: number; stalled: number; roleLimit: number | null };

interface DatabaseRow
  extends Omit<SurveyedDatabase, "reading">,
    Pick<ServerDetails, "epoch" | "counters"> {
  isHere: boolean;
  /** -1 for none. */
  limit: number;
}

interface Row
  extends Pick<Reading, "max" | "version">,
    Pick<ServerDetails, "reserved" | "replicationLagSeconds"> {
  viewpoint: string;
  pid: string;
  startedAt: string;
  isCutOff: boolean;
  /** The role's name, if it may not see other roles' sessions. */
  blindRole: string | null;
  replicas: string[] | null;
  databases: DatabaseRow[];
  groups: Group[] | null;
  load: ActiveRow[] | null;
}

function sum(groups: Group[], ...fields: (keyof ConnectionCounts | "stalled")[]): number {
  return groups
    .flatMap((group) => fields.map((field) => group[field]))
    .reduce((total, count) => total + count, 0);
}

const countOf = (groups: Group[]): number =>
  sum(groups, "active", "idle", "idleInTransaction", "hidden");

/** A role's limit counts its connections to every database. */
function limitsOf(databaseLimit: number, here: Group[], all: Group[]): ConnectionLimit[] {
  const roles = new Map(here.map(({ user, roleLimit }) => [user, roleLimit ?? -1]));
  return [
    { of: "this database", used: countOf(here), max: databaseLimit },
    ...[...roles].map(([user, max]) => ({
      of: `the role ${user}`,
      used: countOf(all.filter((group) => group.user === user)),
      max,
    })),
  ].filter(({ max }) => max >= 0);
}

/** Why some sessions show no state. */
function whyHidden({ blindRole }: Row): Unavailable {
  if (blindRole === null)
    return {
      why: "track_activities is off for some sessions.",
      fix: "ALTER SYSTEM SET track_activities = on; SELECT pg_reload_conf();",
    };
  return {
    why: `The role ${blindRole} cannot see other roles' sessions.`,
    fix: `GRANT pg_read_all_stats TO ${blindRole};`,
  };
}

function readingOf(
  row: Row,
  { oid, epoch, counters, limit }: DatabaseRow,
  latencyMs: number,
  isPooled: boolean,
): Reading {
  const { max, version, reserved, replicationLagSeconds } = row;
  const groups = row.groups ?? [];
  const here = groups.filter((group) => group.oid === oid);
  const hiddenSessions = sum(here, "hidden") ? whyHidden(row) : undefined;
  return {
    active: sum(groups, "active"),
    idle: sum(groups, "idle"),
    idleInTransaction: sum(groups, "idleInTransaction"),
    hidden: sum(groups, "hidden"),
    here: countOf(here),
    max,
    version,
    latencyMs,
    details: {
      reserved,
      epoch,
      counters,
      replicationLagSeconds,
      replicas: row.replicas ?? [],
      replicationFaults: row.isCutOff ? [CUT_OFF] : [],
      hiddenSessions,
      limits: limitsOf(limit, here, groups),
      isPooled,
      startedAt: row.startedAt,
      stalled: sum(here, "stalled"),
      load: loadOf(row.load, oid, hiddenSessions),
      groups: groups
        .slice(0, MAX_GROUPS)
        .map(({ oid: _, stalled: __, roleLimit: ___, ...group }) => group),
    },
  };
}

/** Covers the session's database, and those of `others` that its role can still connect to. */
export async function readServer(session: Session, others: number[] = []): Promise<Survey> {
  const startedAt = performance.now();
  const row = (await selectKeepingPlan<Row>(session, surveyOf(others)))[0] as Row;
  const latencyMs = Math.round((performance.now() - startedAt) * 10) / 10;
  // A pooler makes up the process number that it gives a client.
  const isPooled = row.pid !== session.announcedPid;
  const surveyed = row.databases.map((database) => ({
    ...database,
    reading: readingOf(row, database, latencyMs, isPooled),
  }));
  return {
    viewpoint: row.viewpoint,
    isPooled,
    here: surveyed.find(({ isHere }) => isHere) as SurveyedDatabase,
    databases: new Map(surveyed.map((database) => [database.oid, database])),
  };
}
