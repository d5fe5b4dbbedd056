import { type PostgresCheck, TABLES } from "./check";

/**
 * An index that is being built is invalid until it is done. The builder's lock shows that to any
 * role.
 */
const INVALID = `
  SELECT format('%I.%I', t.nspname, c.relname) AS name, t.name AS table, i.indisunique AS "isUnique", c.relkind = 'I' AS "isPartitioned",
    c.relname ~ '_cc(new|old)[0-9]*$' AS "isLeftover"
  FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid JOIN (${TABLES}) t ON t.oid = i.indrelid
  WHERE NOT i.indisvalid AND NOT EXISTS (
    SELECT FROM pg_locks l JOIN pg_stat_activity a USING (pid)
    WHERE l.relation = t.oid AND l.granted AND l.mode = 'ShareUpdateExclusiveLock' AND a.datname = current_database() AND a.usesysid IS NOT NULL)
  ORDER BY 1`;

type Row = Record<"name" | "table", string> &
  Record<"isUnique" | "isPartitioned" | "isLeftover", boolean>;

function fixFor({ name, isUnique, isPartitioned, isLeftover }: Row): string {
  if (isPartitioned)
    return `-- Build it on each partition that lacks it, and attach that with:\n-- ALTER INDEX ... ATTACH PARTITION ...;\nSELECT * FROM pg_partition_tree('${name.replaceAll("'", "''")}');`;
  if (isLeftover) return `DROP INDEX CONCURRENTLY ${name};`;
  return `${isUnique ? "-- First remove the duplicates that may have stopped it.\n" : ""}REINDEX INDEX CONCURRENTLY ${name};`;
}

export const invalidIndexes: PostgresCheck = {
  id: "invalid-indexes",
  title: "Invalid indexes",
  group: "schema",
  run: async (session) => ({
    summary: "Every index is valid.",
    findings: (await session.select<Row>(INVALID)).map((index) => ({
      severity: "fail",
      object: index.name,
      message: `Its build on ${index.table} never finished, so no query uses it${index.isUnique ? " and the rows may not be unique" : ""}.`,
      fix: fixFor(index),
    })),
  }),
};
