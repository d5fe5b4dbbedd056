import type {
  ConnectionCounts,
  ConnectionGroup,
  ServerConnections,
  ServerDetails,
  ServerReading,
  Unavailable,
} from "../../../../contracts/activity";
import { plural } from "../../../../lib/format";
import { serverTotal } from "../../../../lib/pools";
import { OWN_QUERY } from "../../sql/statement";
import type { Session } from "../connection/session";
import { type ActiveRow, readActive } from "./load";
import { IS_CLIENT, IS_REPLICA, isOfDatabase, processList, WAITS_FOR_TABLE } from "./process-list";
import { type Channel, stoppedChannel } from "./replication";
import type { Sight } from "./sight";
import { readStatus } from "./status";

const MAX_GROUPS = 50;

const STATUS = [
  "Threads_connected",
  "Com_select",
  "Com_insert",
  "Com_insert_select",
  "Com_replace",
  "Com_update",
  "Com_update_multi",
  "Com_delete",
  "Com_delete_multi",
  "Com_commit",
  "Com_rollback",
  "Innodb_deadlocks",
  "Innodb_buffer_pool_read_requests",
  "Innodb_buffer_pool_reads",
] as const;

type Status = Partial<Record<(typeof STATUS)[number], number>>;
type Group = Omit<ConnectionGroup, "database"> & {
  database: string | null;
  stalled: number;
  replicas: number;
};

export type Reading = ServerReading & ServerConnections & { details: ServerDetails };

/** What one look tells about the whole server. */
export interface Survey extends Pick<Reading, "max" | "version" | "latencyMs"> {
  identity: string;
  foldsNames: boolean;
  status: Status;
  groups: Group[];
  active: ActiveRow[];
  /** Why other users' sessions are hidden. */
  limited: Unavailable | undefined;
  seesAll: boolean;
  hiddenSessions: Unavailable | undefined;
  channels: Channel[] | Unavailable;
}

/** A connection that runs nothing is only known to be idle if its transaction could be seen. */
async function readGroups(session: Session, sight: Sight): Promise<Group[]> {
  const isQuiet = `(p.COMMAND = 'Sleep' OR ${IS_REPLICA} OR p.ID = CONNECTION_ID())`;
  const isInTransaction = "(p.COMMAND = 'Sleep' AND t.trx_state IS NOT NULL)";
  const { rows } = await session.run(`
    SELECT ${OWN_QUERY} p.DB, p.USER, a.ATTR_VALUE, COUNT(*), SUM(${isQuiet}), SUM(${isInTransaction}), SUM(${IS_REPLICA}),
      SUM(t.trx_state <=> 'LOCK WAIT' OR ${WAITS_FOR_TABLE} IS TRUE OR (${isInTransaction} AND p.TIME >= 2))
    FROM ${processList(session, sight)} WHERE ${IS_CLIENT}
    GROUP BY p.DB, p.USER, a.ATTR_VALUE ORDER BY 4 DESC, 1, 2, 3`);
  return rows.map(([database = null, user, application, ...counts]) => {
    const [all = 0, quiet = 0, idleInTransaction = 0, replicas = 0, stalled = 0] =
      counts.map(Number);
    return {
      database,
      user: user ?? "",
      application: application ?? "",
      active: all - quiet,
      idle: sight.sessions ? 0 : quiet - idleInTransaction,
      idleInTransaction,
      hidden: sight.sessions ? quiet : 0,
      stalled,
      replicas,
    };
  });
}

export async function surveyServer(
  session: Session,
  sight: Sight,
  channels: Survey["channels"],
): Promise<Survey> {
  const { facts } = session;
  // Only MariaDB counts deadlocks among its status variables.
  const deadlocks =
    facts.isMariaDb || sight.sessions
      ? "NULL"
      : "(SELECT `COUNT` FROM information_schema.INNODB_METRICS WHERE NAME = 'lock_deadlocks')";
  const startedAt = performance.now();
  const { rows } = await session.run(`SELECT ${OWN_QUERY} @@max_connections, ${deadlocks}`);
  const latencyMs = Math.round((performance.now() - startedAt) * 10) / 10;
  const [max, counted] = rows[0] ?? [];
  const status = await readStatus(session, STATUS);
  const groups = await readGroups(session, sight);
  return {
    max: Number(max),
    version: facts.version.split("-")[0] ?? "",
    latencyMs,
    identity: `${facts.identity} ${session.id}`,
    foldsNames: facts.foldsTableNames,
    status: counted ? { ...status, Innodb_deadlocks: Number(counted) } : status,
    groups,
    active: sum(groups, "active") > 0 ? await readActive(session, sight) : [],
    limited: sight.sessions ?? undefined,
    seesAll: !sight.sessions,
    hiddenSessions: sight.sessions ?? undefined,
    channels,
  };
}

function countersOf(status: Status): ServerDetails["counters"] {
  const total = (...names: (keyof Status)[]): number =>
    names.reduce((sum, name) => sum + (status[name] ?? 0), 0);
  const diskReads = total("Innodb_buffer_pool_reads");
  return {
    selects: total("Com_select"),
    inserts: total("Com_insert", "Com_insert_select", "Com_replace"),
    updates: total("Com_update", "Com_update_multi"),
    deletes: total("Com_delete", "Com_delete_multi"),
    commits: total("Com_commit"),
    rollbacks: total("Com_rollback"),
    ...(status.Innodb_deadlocks !== undefined && { deadlocks: status.Innodb_deadlocks }),
    cacheHits: total("Innodb_buffer_pool_read_requests") - diskReads,
    diskReads,
  };
}

const sum = (groups: Group[], field: keyof ConnectionCounts | "stalled" | "replicas"): number =>
  groups.reduce((total, group) => total + group[field], 0);

export const replicasOf = ({ groups }: Survey): number => sum(groups, "replicas");

/** By their users. A backup tool that reads the binary log comes and goes, and is no replica. */
const replicaNames = (groups: Group[]): string[] =>
  groups
    .filter(({ application }) => !/binlog/.test(application))
    .flatMap(({ user, replicas }) => Array.from({ length: replicas }, () => user));

function replicationOf(
  survey: Survey,
): Pick<ServerDetails, "replicationLagSeconds" | "replicationNote"> {
  const { channels } = survey;
  const unknown = (replicationNote: string | undefined) => ({
    replicationLagSeconds: null,
    replicationNote,
  });
  if (!Array.isArray(channels)) return unknown("replication is hidden from this user");
  if (channels.some(({ isRunning, lagSeconds }) => !isRunning || lagSeconds === null))
    return unknown("replication is stopped");
  if (channels.length > 0)
    return {
      replicationLagSeconds: Math.max(...channels.map(({ lagSeconds }) => lagSeconds ?? 0)),
    };
  if (!survey.seesAll) return unknown("any replicas are hidden from this user");
  const replicas = replicasOf(survey);
  return unknown(replicas ? `${plural(replicas, "replica")}, lag not known here` : undefined);
}

export function readingOf(survey: Survey, database: string | null): Reading {
  const { groups, status, max, version, latencyMs } = survey;
  const here = groups.filter((group) => isOfDatabase(survey.foldsNames, database, group.database));
  const listed = groups.reduce((total, group) => total + serverTotal(group), 0);
  const unlisted = survey.seesAll ? 0 : Math.max(0, (status.Threads_connected ?? 0) - listed);
  return {
    active: sum(groups, "active"),
    idle: sum(groups, "idle"),
    idleInTransaction: sum(groups, "idleInTransaction"),
    hidden: sum(groups, "hidden") + unlisted,
    here: survey.seesAll ? here.reduce((total, group) => total + serverTotal(group), 0) : null,
    max,
    version,
    latencyMs,
    details: {
      // The connection that is kept for an administrator comes on top of the limit.
      reserved: 0,
      stalled: sum(
        [...new Set([...here, ...groups.filter((group) => group.database === null)])],
        "stalled",
      ),
      load: {
        active: survey.active.filter((row) =>
          isOfDatabase(survey.foldsNames, database, row.database),
        ),
        limited: survey.limited,
      },
      counters: countersOf(status),
      epoch: survey.identity,
      ...replicationOf(survey),
      replicas: survey.seesAll ? replicaNames(groups) : undefined,
      replicationFaults: Array.isArray(survey.channels)
        ? survey.channels.flatMap((channel) => stoppedChannel(channel) ?? [])
        : undefined,
      hiddenSessions: survey.hiddenSessions,
      groups: groups.slice(0, MAX_GROUPS).map(({ stalled: _, replicas: __, ...group }) => ({
        ...group,
        database: group.database ?? "(none)",
      })),
    },
  };
}
