import { createHash } from "node:crypto";
import type { IndexSuggestion } from "../../../../contracts/statements";
import type { TableName } from "../../../../contracts/tables";
import type { Session } from "../connection/session";
import { TABLES } from "../health/check";
import { quoteName, quoteTable } from "../sql";
import type { GenericPlan } from "./generic-plan";
import { type Key, labelOf, wantedIn } from "./wanted-keys";

/** An index that is worth trying. */
export type Candidate = Omit<IndexSuggestion, "costBefore" | "costAfter" | "togetherWith">;

/** Reading a smaller table whole takes about a millisecond. */
export const MIN_ROWS = 10_000;
const MAX_CANDIDATES = 16;
const MAX_NAME_BYTES = 63;

interface Facts extends TableName {
  quoted: string;
  isPartitioned: boolean;
  rows: number;
  /** Each column's name, and how SQL writes it. */
  columns: [string, string][];
  /** The keys of each index that covers the whole table. */
  indexes: string[][];
}

/** For a partition, those of the whole table, where its index belongs. */
const FACTS = `
  SELECT t.nspname AS schema, t.relname AS table, t.name AS quoted, t.relkind = 'p' AS "isPartitioned",
    (SELECT sum(greatest(reltuples, pg_stat_get_live_tuples(oid))) FROM pg_class
     WHERE relkind <> 'p' AND (oid = t.oid OR oid IN (SELECT relid FROM pg_partition_tree(t.oid)))) AS rows,
    ARRAY(SELECT json_build_array(attname, quote_ident(attname)) FROM pg_attribute
          WHERE attrelid = t.oid AND attnum > 0 AND NOT attisdropped) AS columns,
    ARRAY(SELECT to_json(ARRAY(SELECT pg_get_indexdef(indexrelid, place, true) FROM generate_series(1, indnkeyatts) place))
          FROM pg_index WHERE indrelid = t.oid AND indisvalid AND indpred IS NULL) AS indexes
  FROM (${TABLES}) t WHERE t.oid = coalesce(pg_partition_root(to_regclass($1)), to_regclass($1))`;

function nameFor(table: string, keys: Key[], isTaken = false): string {
  const words = [table, ...keys.flatMap(({ call, column }) => (call ? [call, column] : column))];
  const stem = words.join("_").replace(/[^\p{L}\p{N}_]+/gu, "_");
  if (!isTaken && Buffer.byteLength(`${stem}_idx`) <= MAX_NAME_BYTES) return `${stem}_idx`;
  const ending = `_${createHash("sha256").update(words.join("\0")).digest("hex").slice(0, 6)}_idx`;
  const letters = [...stem];
  while (Buffer.byteLength(letters.join("") + ending) > MAX_NAME_BYTES) letters.pop();
  return letters.join("") + ending;
}

async function candidateOf(
  session: Session,
  facts: Facts,
  keys: Key[],
): Promise<Candidate | undefined> {
  const { schema, table, quoted, isPartitioned } = facts;
  const columns = new Map(facts.columns);
  if (!keys.every(({ column }) => columns.has(column))) return undefined;
  const written = keys.map((key) => labelOf({ ...key, column: columns.get(key.column) ?? "" }));
  const isServed = facts.indexes.some((index) =>
    written.every((key, place) => index[place]?.replace("::text", "") === key),
  );
  if (isServed) return undefined;
  const usual = quoteTable({ schema, table: nameFor(table, keys) });
  const name = nameFor(
    table,
    keys,
    (await session.value("SELECT to_regclass($1)", [usual])) !== null,
  );
  const pair = (how: string): Candidate["inTransaction"] => ({
    up: `CREATE INDEX ${how}${quoteName(name)} ON ${quoted} (${written.join(", ")});`,
    down: `DROP INDEX ${how}${quoteTable({ schema, table: name })};`,
  });
  const concurrently = isPartitioned ? null : pair("CONCURRENTLY ");
  return { schema, table, name, keys, concurrently, inTransaction: pair("") };
}

export async function candidatesFor(session: Session, plan: GenericPlan): Promise<Candidate[]> {
  const candidates = new Map<string, Candidate | undefined>();
  for (const wanted of await wantedIn(plan)) {
    if (wanted.keyLists.length === 0) continue;
    const [facts] = await session.select<Facts>(FACTS, [quoteTable(wanted)]);
    if (!facts || facts.rows < MIN_ROWS) continue;
    for (const keys of wanted.keyLists) {
      const id = JSON.stringify([facts.quoted, keys]);
      if (!candidates.has(id)) candidates.set(id, await candidateOf(session, facts, keys));
    }
  }
  return [...candidates.values()].filter((one) => one !== undefined).slice(0, MAX_CANDIDATES);
}
