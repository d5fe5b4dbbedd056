import type { Unavailable } from "../../../../contracts/activity";
import { formatBytes, plural } from "../../../../lib/format";
import { type PostgresCheck, percent, TABLES } from "./check";

const MIN_BYTES = 10_000_000;
/** The estimate is rough, so only a gross excess is reported. */
const WASTED_SHARE = 0.5;

/**
 * A row is its header, its values and a pointer, padded to eight bytes. An index entry's header is
 * smaller.
 */
const SIZES = `
  WITH big AS (SELECT * FROM (${TABLES}) t WHERE relkind <> 'p' AND reltuples >= 0),
  relations AS (
    SELECT oid AS source, nspname, relname AS "sourceName", name, false AS "isIndex", bytes, reltuples, reloptions, NULL::int2[] AS columns
    FROM big WHERE bytes >= ${MIN_BYTES}
    UNION ALL
    SELECT big.oid, nspname, big.relname, format('%I.%I', nspname, c.relname), true, c.relpages::int8 * current_setting('block_size')::int,
      c.reltuples, c.reloptions, indkey::int2[]
    FROM big JOIN pg_index ON indrelid = big.oid JOIN pg_class c ON c.oid = indexrelid JOIN pg_am a ON a.oid = c.relam
    WHERE amname = 'btree' AND indexprs IS NULL AND indisvalid AND c.relpages::int8 * current_setting('block_size')::int >= ${MIN_BYTES})
  SELECT name, "isIndex", bytes, quote_ident(nspname) AS schema, quote_ident(current_user) AS role,
    has_table_privilege(source, 'SELECT') AND NOT row_security_active(source) AS readable,
    reltuples * (CASE WHEN "isIndex" THEN 8 ELSE 24 END + 4 + 8 * ceil(width / 8)) * 100
      / coalesce(substring(reloptions::text FROM 'fillfactor=([0-9]+)')::int, CASE WHEN "isIndex" THEN 90 ELSE 100 END) AS needed
  FROM relations, LATERAL (
    SELECT CASE WHEN reltuples = 0 THEN 0 WHEN count(*) = count(avg_width) THEN sum((1 - null_frac) * avg_width) END AS width
    FROM pg_attribute a LEFT JOIN pg_stats s ON (s.schemaname, s.tablename, s.attname) = (nspname, "sourceName", a.attname) AND NOT s.inherited
    WHERE attrelid = source AND attnum > 0 AND NOT attisdropped AND coalesce(attnum = ANY (columns), true)) widths
  ORDER BY bytes DESC`;

interface Size
  extends Record<"name" | "schema" | "role", string>,
    Record<"isIndex" | "readable", boolean> {
  bytes: number;
  /** Null without statistics. */
  needed: number | null;
}

function unseenIn(sizes: Size[]): Unavailable | undefined {
  const tables = sizes.filter(({ isIndex }) => !isIndex);
  const hidden = tables.filter(({ readable }) => !readable);
  const grants = new Set(
    hidden.map(({ schema, role }) => `GRANT SELECT ON ALL TABLES IN SCHEMA ${schema} TO ${role};`),
  );
  if (hidden[0])
    return {
      why: `The role ${hidden[0].role} cannot read the statistics of ${plural(hidden.length, "large table")}.`,
      fix: [...grants].join("\n"),
    };
  const unmeasured = tables.filter(({ needed }) => needed === null);
  if (unmeasured.length === 0) return undefined;
  return {
    why: `There are no statistics to estimate from for ${plural(unmeasured.length, "large table")}.`,
    fix: unmeasured.map(({ name }) => `ANALYZE ${name};`).join("\n"),
  };
}

export const bloat: PostgresCheck = {
  id: "bloat",
  title: "Bloat",
  group: "maintenance",
  async run(session) {
    const sizes = await session.select<Size>(SIZES);
    return {
      summary: `By estimate, no table or index is over ${percent(WASTED_SHARE)} empty space.`,
      findings: sizes.flatMap(({ name, isIndex, bytes, needed }) => {
        const wasted = bytes - (needed ?? bytes);
        // A B-tree that grew in random order is a third empty by nature.
        if (wasted < Math.max(MIN_BYTES, (isIndex ? 1.3 : 1) * WASTED_SHARE * bytes)) return [];
        return {
          severity: "warn" as const,
          object: name,
          message: `An estimated ${formatBytes(wasted)} of this ${isIndex ? "index" : "table"}'s ${formatBytes(bytes)} is empty space (${percent(wasted / bytes)}).`,
          fix: isIndex
            ? `REINDEX INDEX CONCURRENTLY ${name};`
            : `-- This blocks the table while it is rewritten; pg_repack does not.\nVACUUM (FULL, ANALYZE) ${name};`,
        };
      }),
      unseen: unseenIn(sizes),
    };
  },
};
