import { formatBytes } from "../../../../lib/format";
import { countsAreOff } from "./blind-spots";
import { type PostgresCheck, TABLES } from "./check";

const MIN_BYTES = 1_000_000;

/**
 * An index that a foreign key starts with is kept: the first delete of a parent row would miss it.
 */
const UNUSED = `
  SELECT * FROM (
    SELECT format('%I.%I', t.nspname, c.relname) AS name, pg_relation_size(c.oid) AS bytes,
      to_char(pg_stat_get_db_stat_reset_time((SELECT oid FROM pg_database WHERE datname = current_database())), 'YYYY-MM-DD') AS since
    FROM pg_index i JOIN pg_class c ON c.oid = indexrelid JOIN (${TABLES}) t ON t.oid = indrelid
    WHERE indisvalid AND NOT (indisunique OR indisexclusion OR indisreplident OR c.relispartition) AND c.relkind = 'i'
      AND pg_stat_get_numscans(c.oid) = 0
      AND NOT EXISTS (SELECT FROM pg_constraint WHERE conrelid = indrelid AND contype = 'f' AND indkey[0] = ANY (conkey))
    OFFSET 0) unused
  WHERE bytes >= ${MIN_BYTES} ORDER BY bytes DESC`;

export const unusedIndexes: PostgresCheck = {
  id: "unused-indexes",
  title: "Unused indexes",
  group: "schema",
  blindness: countsAreOff,
  run: async (session) => ({
    summary: `Every index over ${formatBytes(MIN_BYTES)} has been read, or guards a constraint.`,
    findings: (
      await session.select<{ name: string; bytes: number; since: string | null }>(UNUSED)
    ).map(({ name, bytes, since }) => ({
      severity: "warn",
      object: name,
      message: `It takes ${formatBytes(bytes)}, and no query on this server has read it${since ? ` since ${since}` : ""}.`,
      fix: `-- Replicas count their own reads, and a new index has had no time to be used.\nDROP INDEX CONCURRENTLY ${name};`,
    })),
  }),
};
