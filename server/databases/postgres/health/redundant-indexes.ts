import { createIndexChecks, type SqlIndex } from "../../sql/redundant-indexes";
import type { Session } from "../connection/session";
import { TABLES } from "./check";

/**
 * A key is its column, operator class, collation and direction. Expressions are compared as trees,
 * less their place in the text.
 */
const INDEXES = `
  SELECT format('%I.%I', t.nspname, c.relname) AS name, t.name AS table, c.relam AS method, c.relkind = 'I' AS "isPartitioned",
    c.relpages::int8 * current_setting('block_size')::int AS bytes, amname = 'btree' AS "isOrdered",
    ARRAY(SELECT concat_ws('/', indkey[k], indclass[k], indcollation[k], indoption[k]) FROM generate_series(0, indnkeyatts - 1) k) AS keys,
    ARRAY(SELECT indkey[k] FROM generate_series(0, indnatts - 1) k) AS columns,
    regexp_replace(concat(indexprs, '|', indpred), ':(location|list_start|list_end) -?[0-9]+', '', 'g') AS expressions,
    CASE WHEN indisunique THEN concat(indimmediate, to_jsonb(i) ->> 'indnullsnotdistinct') END AS uniqueness,
    (SELECT quote_ident(conname) FROM pg_constraint WHERE conindid = c.oid AND contype IN ('p', 'u', 'x') LIMIT 1) AS constraint,
    indisprimary OR indisexclusion OR indisreplident OR indisclustered OR c.relispartition
      OR EXISTS (SELECT FROM pg_constraint WHERE conindid = c.oid AND contype = 'f') AS "isNeeded"
  FROM pg_index i JOIN pg_class c ON c.oid = indexrelid JOIN pg_am a ON a.oid = c.relam JOIN (${TABLES}) t ON t.oid = indrelid
  WHERE indisvalid AND indrelid IN (SELECT indrelid FROM pg_index GROUP BY 1 HAVING count(*) > 1) ORDER BY c.oid`;

interface IndexRecord {
  name: string;
  table: string;
  method: string;
  expressions: string;
  isPartitioned: boolean;
  isOrdered: boolean;
  isNeeded: boolean;
  bytes: number;
  keys: string[];
  columns: number[];
  uniqueness: string | null;
  constraint: string | null;
}

function dropStatement({ name, table, constraint, isPartitioned }: IndexRecord): string {
  if (constraint) return `ALTER TABLE ${table} DROP CONSTRAINT ${constraint};`;
  return `DROP INDEX ${isPartitioned ? "" : "CONCURRENTLY "}${name};`;
}

async function readIndexes(session: Session): Promise<SqlIndex[]> {
  return (await session.select<IndexRecord>(INDEXES)).map((record) => ({
    ...record,
    family: `${record.method} ${record.expressions}`,
    columns: record.columns.map(String),
    isConstraint: record.constraint !== null,
    drop: dropStatement(record),
  }));
}

export const { duplicateIndexes, prefixIndexes } = createIndexChecks(readIndexes);
