import type { Unavailable } from "../../../contracts/activity";
import type {
  PrimaryPosition,
  ReplicaPosition,
  Replication,
} from "../../../contracts/read-replicas";
import { readWithRetry } from "./activity/monitor-session";
import type { Session } from "./connection/session";
import { readTransaction } from "./connection/transaction";
import { countsAreOff } from "./health/blind-spots";
import type { PostgresConnections } from "./pools";

/** `$1` is set when the session is on another database, because the server is full. */
const IDENTITY = `
  (SELECT system_identifier::text FROM pg_catalog.pg_control_system()) AS id,
  (SELECT oid::text FROM pg_catalog.pg_database WHERE coalesce(oid = $1::oid, datname = current_database())) AS database`;

/** A standby can receive only what is flushed, so an idle one is level with that position. */
const AS_PRIMARY = `
  SELECT ${IDENTITY}, (pg_current_wal_flush_lsn() - '0/0')::text AS position,
    1000 * extract(epoch FROM clock_timestamp()) AS now,
    ('x' || left(pg_walfile_name(pg_current_wal_flush_lsn()), 8))::bit(32)::int AS timeline
  WHERE NOT pg_is_in_recovery()`;

/** Without pg_read_all_stats, a role sees that there is a receiver and nothing about it. */
const AS_REPLICA = `
  SELECT ${IDENTITY}, (pg_last_wal_replay_lsn() - '0/0')::text AS position,
    1000 * extract(epoch FROM pg_last_xact_replay_timestamp()) AS "committedAt",
    EXISTS (SELECT FROM pg_catalog.pg_stat_wal_receiver WHERE coalesce(status = 'streaming', true)) AS "isReceiving",
    (SELECT nullif(received_tli, 0) FROM pg_catalog.pg_stat_wal_receiver) AS timeline
  WHERE pg_is_in_recovery()`;

const USED_INDEXES = `
  SELECT format('%I.%I', schemaname, indexrelname) AS name FROM pg_catalog.pg_stat_user_indexes WHERE idx_scan > 0`;

const ABOUT_SERVER =
  /\b(pg_stat(io)?_\w+|pg_locks|pg_blocking_pids|pg_replication_slots|pg_settings|pg_current_wal_\w+|pg_prepared_xacts|last_value(?!\s*\()|pg_sequences|pg_sequence_last_value)\b|(^|;)\s*show\b/im;

const IS_STANDBY: Unavailable = { why: "The database's own URL leads to a standby.", fix: "" };

type Raw<T> = Omit<T, "position"> & { position: string };

async function readUsedIndexes(session: Session): Promise<Set<string> | Unavailable> {
  const blindness = await countsAreOff(session);
  if (blindness) return blindness;
  return new Set((await session.select<{ name: string }>(USED_INDEXES)).map(({ name }) => name));
}

export function createReplication({ sampler, inspect }: PostgresConnections): Replication {
  // On the sampler's connection, which answers while the other pools are full.
  const select = <T>(sql: string): Promise<Raw<T>[]> =>
    sampler.evenIfServerIsFull((pool, oid) =>
      readWithRetry(pool, (session) => session.select<Raw<T>>(sql, [oid ? String(oid) : null])),
    );
  return {
    async readAsPrimary() {
      const [found] = await select<PrimaryPosition>(AS_PRIMARY);
      return found ? { ...found, position: BigInt(found.position) } : IS_STANDBY;
    },
    async readAsReplica() {
      return (await select<ReplicaPosition>(AS_REPLICA)).map((found) => ({
        ...found,
        position: BigInt(found.position),
        committedAt: found.committedAt ?? undefined,
        timeline: found.timeline ?? undefined,
      }));
    },
    readUsedIndexes: () => readTransaction(inspect, {}, readUsedIndexes),
    isAboutServer: (sql) => ABOUT_SERVER.test(sql),
  };
}
