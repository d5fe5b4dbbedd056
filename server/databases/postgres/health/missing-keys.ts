import { type PostgresCheck, TABLES } from "./check";

/**
 * A unique index on NOT NULL columns is as good as a primary key. A partitioned table's key must
 * hold its partition key.
 */
const KEYLESS = `
  SELECT t.name, ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = t.oid AND attnum > 0) AS columns,
    ARRAY(SELECT quote_ident(attname) FROM pg_partitioned_table JOIN pg_attribute ON attrelid = partrelid AND attnum = ANY (partattrs)
      WHERE partrelid = t.oid) AS "partitionKey"
  FROM (${TABLES}) t
  WHERE relkind <> 'm' AND NOT relispartition AND NOT EXISTS (
    SELECT FROM pg_index WHERE indrelid = t.oid AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL
      AND NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = t.oid AND attnum = ANY ((indkey::int2[])[0:indnkeyatts - 1]) AND NOT attnotnull))
  ORDER BY bytes DESC, 1`;

function fixFor(name: string, columns: string[], partitionKey: string[]): string {
  const key = `ADD PRIMARY KEY (${[...new Set(["id", ...partitionKey])].join(", ")})`;
  if (columns.includes("id")) return `-- If id is unique:\nALTER TABLE ${name} ${key};`;
  return `-- This rewrites the table. Columns that are unique already make a cheaper key.\nALTER TABLE ${name} ADD COLUMN id bigint GENERATED ALWAYS AS IDENTITY, ${key};`;
}

export const missingKeys: PostgresCheck = {
  id: "missing-keys",
  title: "Tables without a key",
  group: "schema",
  run: async (session) => ({
    summary: "Every table has a key.",
    findings: (
      await session.select<{ name: string; columns: string[]; partitionKey: string[] }>(KEYLESS)
    ).map(({ name, columns, partitionKey }) => ({
      severity: "warn",
      object: name,
      message:
        "It has no primary key and no unique NOT NULL columns, so equal rows cannot be told apart or replicated logically.",
      fix: fixFor(name, columns, partitionKey),
    })),
  }),
};
