import type { Finding } from "../../../../contracts/health";
import { formatBytes, formatDuration, plural } from "../../../../lib/format";
import { CUT_OFF, IS_CUT_OFF, REPLAY_LAG_SECONDS } from "../activity/server-reading";
import { statsPrivilege } from "../activity/statements";
import { quoteValue } from "../sql";
import type { PostgresCheck } from "./check";

const WARN_BYTES = 64 * 2 ** 20;
const FAIL_BYTES = 2 ** 30;

const POSITION =
  "CASE WHEN pg_is_in_recovery() THEN pg_last_wal_replay_lsn() ELSE pg_current_wal_lsn() END";

/** A replica that has stalled sends no times, so its distance in bytes counts too. */
const LAGS = `
  SELECT 'replica ' || coalesce(nullif(application_name, ''), pid::text) AS name, false AS "isSelf", state IS NULL AS hidden,
    extract(epoch FROM replay_lag) AS seconds, ${POSITION} - replay_lsn AS bytes
  FROM pg_stat_replication WHERE state IS DISTINCT FROM 'backup'
  UNION ALL
  SELECT 'this replica', true, false, ${REPLAY_LAG_SECONDS}, pg_last_wal_receive_lsn() - pg_last_wal_replay_lsn() WHERE pg_is_in_recovery()`;

interface Lag
  extends Record<"seconds" | "bytes", number | null>,
    Record<"isSelf" | "hidden", boolean> {
  name: string;
}

/** A slot that a replica has used tells of that replica even to a studio that never saw it. */
const ORPHANED_SLOTS = `
  SELECT slot_name AS name FROM pg_replication_slots
  WHERE slot_type = 'physical' AND NOT active AND (restart_lsn IS NOT NULL OR wal_status = 'lost')`;

const absentReplica = (slot: string): Finding => ({
  severity: "fail",
  object: `the replica of slot ${slot}`,
  message: "It is not connected.",
  fix: `-- Start it, or mend the network to it. If it is gone for good:\nSELECT pg_drop_replication_slot(${quoteValue(slot)});`,
});

export const replicationLag: PostgresCheck = {
  id: "replication-lag",
  title: "Replication lag",
  group: "server",
  async run(session, { replicationLagMs }) {
    const lags = await session.select<Lag>(LAGS);
    const isCutOff = (await session.value(`SELECT ${IS_CUT_OFF}`)) === "t";
    const orphans = await session.select<{ name: string }>(ORPHANED_SLOTS);
    const findings = lags.flatMap(({ name, isSelf, seconds, bytes }): Finding[] => {
      if (isSelf && isCutOff) return [CUT_OFF];
      const behindMs = (seconds ?? 0) * 1000;
      const behindBytes = bytes ?? 0;
      if (behindMs < replicationLagMs && behindBytes < WARN_BYTES) return [];
      return [
        {
          severity:
            behindMs >= 10 * replicationLagMs || behindBytes >= FAIL_BYTES ? "fail" : "warn",
          object: name,
          message: `It is ${formatBytes(behindBytes)}${behindMs >= 1000 ? ` and ${formatDuration(behindMs)}` : ""} behind.`,
          fix: `-- ${isSelf ? "See" : "On the replica, see"} whether replay is paused, or waits for a query or a lock:\nSELECT pid, backend_type, wait_event, query FROM pg_stat_activity WHERE state IS DISTINCT FROM 'idle';`,
        },
      ];
    });
    return {
      summary: lags.length
        ? `${plural(lags.length, "replica is", "replicas are")} keeping up.`
        : "There are no replicas.",
      findings: [...orphans.map(({ name }) => absentReplica(name)), ...findings],
      unseen: lags.some(({ hidden }) => hidden)
        ? await statsPrivilege(session, "how far the replicas are")
        : null,
    };
  },
};

const SLOTS = `
  SELECT slot_name AS name, ${POSITION} - restart_lsn AS bytes, wal_status = 'lost' AS lost
  FROM pg_replication_slots s WHERE NOT active AND to_jsonb(s) ->> 'synced' IS DISTINCT FROM 'true' ORDER BY 2 DESC`;

export const inactiveSlots: PostgresCheck = {
  id: "inactive-slots",
  title: "Inactive replication slots",
  group: "server",
  run: async (session) => ({
    summary: "No replication slot is without its reader.",
    findings: (
      await session.select<{ name: string; bytes: number | null; lost: boolean | null }>(SLOTS)
    ).map(({ name, bytes, lost }) => ({
      severity: lost || (bytes ?? 0) >= FAIL_BYTES ? "fail" : "warn",
      object: name,
      message: lost
        ? "The log that it needs is gone, so its reader can never catch up."
        : `Nothing reads it, and the server keeps ${formatBytes(bytes ?? 0)} of log for it until the disk is full.`,
      fix: `-- If its reader is gone for good:\nSELECT pg_drop_replication_slot(${quoteValue(name)});`,
    })),
  }),
};
