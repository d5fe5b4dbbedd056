import { formatBytes } from "../../../../lib/format";
import { type PostgresCheck, TABLES } from "./check";

/**
 * An index serves a key when it starts with the key's columns in any order, or is unique on some of
 * them. A partial one does only if it leaves out nothing but NULLs.
 */
const UNINDEXED = `
  SELECT t.name AS table, quote_ident(conname) AS name, t.bytes, confrelid::regclass::text AS parent,
    (SELECT string_agg(quote_ident(attname), ', ' ORDER BY array_position(conkey, attnum))
     FROM pg_attribute WHERE attrelid = conrelid AND attnum = ANY (conkey)) AS columns
  FROM pg_constraint k JOIN (${TABLES}) t ON t.oid = conrelid
  WHERE contype = 'f' AND t.relkind = 'r'
    AND NOT EXISTS (SELECT FROM pg_constraint above WHERE above.oid = k.conparentid AND above.conrelid = k.conrelid)
    AND NOT EXISTS (
      SELECT FROM pg_index, LATERAL (SELECT (indkey::int2[])[0:least(indnkeyatts, cardinality(conkey)) - 1] AS first) leading_columns
      WHERE indrelid = conrelid AND indisvalid AND first <@ conkey AND (first @> conkey OR indisunique)
        AND (indpred IS NULL OR indpred::text ~ ('^.NULLTEST :arg .VAR :varno 1 :varattno ' || indkey[0] || ' .*:nulltesttype 1 ')))
  ORDER BY t.bytes DESC, 1, 2`;

export const unindexedForeignKeys: PostgresCheck = {
  id: "unindexed-foreign-keys",
  title: "Foreign keys without an index",
  group: "schema",
  async run(session) {
    const keys = await session.select<
      Record<"table" | "name" | "parent" | "columns", string> & { bytes: number }
    >(UNINDEXED);
    return {
      summary: "Every foreign key has an index.",
      findings: keys.map(({ table, name, parent, columns, bytes }) => ({
        severity: "warn",
        object: `${table}.${name}`,
        message: `No index starts with (${columns}), so each delete from ${parent} reads all of ${table}${bytes ? ` (${formatBytes(bytes)})` : ""}.`,
        fix: `CREATE INDEX CONCURRENTLY ON ${table} (${columns});`,
      })),
    };
  },
};
