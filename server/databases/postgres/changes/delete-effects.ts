import type { Change, DeleteEffect, DeleteRule, Row } from "../../../../contracts/tables";
import { isStudioError } from "../../../base/errors";
import { type ForeignKeyRecord, readForeignKeys } from "../catalog/catalog";
import { findRowSecurity } from "../catalog/read-warnings";
import type { Relation } from "../catalog/relation";
import type { Session } from "../connection/session";
import { keyCondition } from "../rows/read-by-keys";
import { buildStatement, quoteName, quoteTable } from "../sql";

/** Counting stops here for each foreign key; the preview then says "more than". */
const MAX_COUNTED_ROWS = 10_000;
const TIME_BUDGET_MS = 5000;

const EFFECT_BY_RULE: Record<DeleteRule, DeleteEffect["effect"]> = {
  cascade: "delete",
  "set null": "set null",
  "set default": "set default",
  restrict: "block",
  "no action": "block",
};

/**
 * Rows by physical address, [tableoid, ctid], which every table has and which holds still within a
 * snapshot.
 */
interface RowSet {
  tableId: string;
  addresses: Row[];
}

interface Tally {
  key: ForeignKeyRecord;
  rows: Set<string>;
  more: boolean;
  note?: string;
}

/** A foreign key binds its table's partitions, but not the tables that inherit from it. */
async function referringRows(
  session: Session,
  key: ForeignKeyRecord,
  parents: Row[],
): Promise<Row[]> {
  const list = (columns: string[]): string => columns.map(quoteName).join(", ");
  const sql = `
    SELECT tableoid, ctid FROM ${quoteTable(key.from)}
    WHERE (${list(key.from.columns)}) IN (
      SELECT ${list(key.to.columns)} FROM ${quoteTable(key.to)}
      WHERE ctid = ANY ($2::tid[]) AND (tableoid, ctid) IN (SELECT * FROM unnest($1::oid[], $2::tid[])))
      AND (tableoid = $3::oid OR pg_partition_root(tableoid) IS NOT NULL)
    LIMIT ${MAX_COUNTED_ROWS + 1}`;
  const column = (index: number): string[] => parents.map((address) => address[index] ?? "");
  return (await session.attempt(() => session.run(sql, [column(0), column(1), key.fromId]))).rows;
}

async function stagedRows(session: Session, relation: Relation, deletes: Change[]): Promise<Row[]> {
  const rows: Row[] = [];
  for (const { key } of relation.hasRowAddress ? deletes : []) {
    const { sql, parameters } = buildStatement(
      (bind) =>
        `SELECT tableoid, ctid FROM ${quoteTable(relation)} WHERE ${keyCondition(relation, key, bind)} LIMIT 1`,
    );
    rows.push(...(await session.run(sql, parameters)).rows);
  }
  return rows;
}

/** A row of an inheriting table answers to that table's foreign keys, not to its parent's. */
function byOwnTable(relation: Relation, addresses: Row[]): RowSet[] {
  if (!relation.inherited || !relation.hasRowAddress) return [{ tableId: relation.oid, addresses }];
  return [...new Set(addresses.map(([id]) => id ?? ""))].map((tableId) => ({
    tableId,
    addresses: addresses.filter(([id]) => id === tableId),
  }));
}

function toEffect({ key, rows, more, note }: Tally, deleted: Set<string>): DeleteEffect {
  const effect = EFFECT_BY_RULE[key.onDelete];
  // A row that is itself deleted neither blocks nor is updated.
  const count =
    effect === "delete" ? rows.size : [...rows].filter((row) => !deleted.has(row)).length;
  return {
    schema: key.from.schema,
    table: key.from.table,
    constraint: key.name,
    effect,
    rows: note && count === 0 ? null : Math.min(count, MAX_COUNTED_ROWS),
    more: more || (note !== undefined && count > 0),
    note,
  };
}

/**
 * Adds the rows that refer to `parents` to the tally, and gives those that are deleted in their
 * turn.
 */
async function countReferring(
  session: Session,
  tally: Tally,
  parents: Row[],
  deleted: Set<string>,
): Promise<RowSet[]> {
  if (tally.note || tally.more) return [];
  const { key } = tally;
  try {
    const found = await referringRows(session, key, parents);
    const fresh = found.filter((address) => !deleted.has(String(address)));
    for (const address of fresh) tally.rows.add(String(address));
    tally.more = found.length > MAX_COUNTED_ROWS || tally.rows.size > MAX_COUNTED_ROWS;
    // A foreign key also reaches the rows that a policy hides.
    const [hidden] = await session.attempt(() =>
      findRowSecurity(session, `SELECT FROM ${quoteTable(key.from)}`),
    );
    tally.note = hidden?.message;
    if (key.onDelete !== "cascade" || fresh.length === 0) return [];
    for (const address of fresh) deleted.add(String(address));
    return [{ tableId: key.fromId, addresses: fresh }];
  } catch (error) {
    if (!isStudioError(error, "missing_privilege") && !isStudioError(error, "statement_timeout"))
      throw error;
    tally.note = error.message;
    return [];
  }
}

/** Follows foreign keys outward from the rows to delete, reading only, and counts each row once. */
export async function deleteEffects(
  session: Session,
  relation: Relation,
  changes: Change[],
): Promise<DeleteEffect[]> {
  const deletes = changes.filter((change) => change.op === "delete");
  if (deletes.length === 0) return [];
  const staged = await stagedRows(session, relation, deletes);
  const deleted = new Set(staged.map(String));
  const queue = byOwnTable(relation, staged);
  const tallies = new Map<string, Tally>();
  const deadline = performance.now() + TIME_BUDGET_MS;
  await session.run(`SET LOCAL statement_timeout = ${TIME_BUDGET_MS}`);

  for (const { tableId, addresses } of queue) {
    for (const key of (await readForeignKeys(session, tableId)).filter(
      (candidate) => candidate.toId === tableId,
    )) {
      const tally = tallies.get(`${key.fromId} ${key.name}`) ?? {
        key,
        rows: new Set<string>(),
        more: false,
      };
      tallies.set(`${key.fromId} ${key.name}`, tally);
      if (!relation.hasRowAddress)
        tally.note = "The database role may not read every column of this table.";
      if (performance.now() > deadline) tally.note = "Counting took too long.";
      queue.push(...(await countReferring(session, tally, addresses, deleted)));
    }
  }
  return [...tallies.values()]
    .map((tally) => toEffect(tally, deleted))
    .filter((effect) => effect.rows !== 0 || effect.more);
}
