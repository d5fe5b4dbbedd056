import type { Finding } from "../../../../contracts/health";
import { formatBytes } from "../../../../lib/format";
import type { Session } from "../connection/session";
import { type PostgresCheck, TABLES } from "./check";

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

interface Index
  extends Record<"name" | "table" | "method" | "expressions", string>,
    Record<"isPartitioned" | "isOrdered" | "isNeeded", boolean> {
  bytes: number;
  keys: string[];
  columns: number[];
  /** Null unless it is unique. */
  uniqueness: string | null;
  constraint: string | null;
}

/** Whether `other` serves every read that `index` does. */
function covers(other: Index, index: Index): boolean {
  return (
    other.method === index.method &&
    other.expressions === index.expressions &&
    index.keys.every((key, place) => key === other.keys[place]) &&
    index.columns.every((column) => other.columns.includes(column))
  );
}

const worth = ({ isNeeded, constraint, uniqueness, columns }: Index): number =>
  Number(isNeeded) * 4000 +
  Number(Boolean(constraint)) * 2000 +
  Number(Boolean(uniqueness)) * 1000 +
  columns.length;

/** Of each table's indexes, those that another makes needless, each with that other. */
async function redundant(
  session: Session,
  isKind: (index: Index, other: Index) => boolean,
  onlyEarlier: boolean,
): Promise<[Index, Index][]> {
  const tables = new Map<string, Index[]>();
  for (const index of await session.select<Index>(INDEXES))
    tables.set(index.table, [...(tables.get(index.table) ?? []), index]);
  return [...tables.values()].flatMap((indexes) =>
    indexes
      .sort((a, b) => worth(b) - worth(a))
      .flatMap((index, place): [Index, Index][] => {
        // Of two copies, only the lesser goes.
        const other = (onlyEarlier ? indexes.slice(0, place) : indexes).find(
          (candidate) => covers(candidate, index) && isKind(index, candidate),
        );
        return other && !index.isNeeded ? [[index, other]] : [];
      }),
  );
}

function finding(
  { name, table, constraint, isPartitioned, bytes }: Index,
  relation: string,
): Finding {
  return {
    severity: "warn",
    object: name,
    message: `${relation} It takes ${formatBytes(bytes)}, and slows every write.`,
    fix: constraint
      ? `ALTER TABLE ${table} DROP CONSTRAINT ${constraint};`
      : `DROP INDEX ${isPartitioned ? "" : "CONCURRENTLY "}${name};`,
  };
}

export const duplicateIndexes: PostgresCheck = {
  id: "duplicate-indexes",
  title: "Duplicate indexes",
  group: "schema",
  async run(session) {
    const isCopy = (index: Index, other: Index): boolean =>
      index.keys.length === other.keys.length &&
      (index.uniqueness === null || index.uniqueness === other.uniqueness);
    const pairs = await redundant(session, isCopy, true);
    return {
      summary: "No index is a copy of another.",
      findings: pairs.map(([index, other]) =>
        finding(index, `It is a duplicate of ${other.name}.`),
      ),
    };
  },
};

export const prefixIndexes: PostgresCheck = {
  id: "prefix-indexes",
  title: "Prefix indexes",
  group: "schema",
  async run(session) {
    const isPrefix = (index: Index, other: Index): boolean =>
      index.isOrdered && index.uniqueness === null && index.keys.length < other.keys.length;
    const pairs = await redundant(session, isPrefix, false);
    return {
      summary: "No index is only the first columns of another.",
      findings: pairs.map(([index, other]) =>
        finding(index, `It is a prefix of ${other.name}, which can serve the same queries.`),
      ),
    };
  },
};
