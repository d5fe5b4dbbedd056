import type { Change, DeleteEffect, DeleteRule, Row } from "../../../../contracts/tables";
import { isStudioError } from "../../../base/errors";
import type { SqlSession } from "../driver";
import type { RowSet, Tracer } from "../introspector";
import type { OpenTable } from "../roles";
import type { SqlForeignKey, SqlTable } from "../table";
import { createKeyTracer } from "./key-tracer";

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

interface Tally {
  key: SqlForeignKey;
  rows: Set<string>;
  more: boolean;
  note?: string | undefined;
}

interface Walk {
  session: SqlSession;
  tracer: Tracer;
  /** The rows that are known to go: those staged, and those that a cascade has reached. */
  deleted: Set<string>;
}

const idOf = (address: Row): string => JSON.stringify(address);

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
  { session, tracer, deleted }: Walk,
  tally: Tally,
  parents: Row[],
): Promise<RowSet[]> {
  if (tally.note || tally.more) return [];
  const { key } = tally;
  try {
    const found = await session.attempt(() => tracer.referring(key, parents, MAX_COUNTED_ROWS + 1));
    const fresh = found.filter((address) => !deleted.has(idOf(address)));
    for (const address of fresh) tally.rows.add(idOf(address));
    tally.more = found.length > MAX_COUNTED_ROWS || tally.rows.size > MAX_COUNTED_ROWS;
    if (tracer.blindSpot) tally.note = await session.attempt(async () => tracer.blindSpot?.(key));
    if (key.onDelete !== "cascade" || fresh.length === 0) return [];
    for (const address of fresh) deleted.add(idOf(address));
    return [{ tableId: key.fromId, addresses: fresh }];
  } catch (error) {
    if (!isStudioError(error, "missing_privilege") && !isStudioError(error, "statement_timeout"))
      throw error;
    tally.note = error.message;
    return [];
  }
}

function tallyFor(tallies: Map<string, Tally>, key: SqlForeignKey): Tally {
  const id = JSON.stringify([key.fromId, key.name]);
  const tally = tallies.get(id) ?? { key, rows: new Set<string>(), more: false };
  tallies.set(id, tally);
  return tally;
}

/** Foreign keys refer to the table under a view, which the role may have no right to read. */
async function effectsUnderView(
  target: OpenTable,
  { schema, table, columns }: NonNullable<SqlTable["base"]>,
  changes: Change[],
): Promise<DeleteEffect[]> {
  const { introspector, session } = target;
  const renamed = changes.map((change) => ({
    ...change,
    key: new Map(
      [...change.key].flatMap(([name, value]) => {
        const inTable = columns.get(name);
        return inTable === undefined ? [] : [[inTable, value] as const];
      }),
    ),
  }));
  try {
    const base = await session.attempt(() => introspector.readTable(session, { schema, table }));
    return await deleteEffects({ ...target, table: base }, renamed);
  } catch (error) {
    if (!isStudioError(error, "missing_privilege") && !isStudioError(error, "invalid_input"))
      throw error;
    const note = "The database role may not read the table under this view.";
    return [{ schema, table, constraint: "", effect: "delete", rows: null, more: false, note }];
  }
}

/** Follows foreign keys outward from the rows to delete, reading only, and counts each row once. */
export async function deleteEffects(target: OpenTable, changes: Change[]): Promise<DeleteEffect[]> {
  const { driver, introspector, session, table } = target;
  const keys = changes.filter(({ op }) => op === "delete").map(({ key }) => key);
  if (keys.length === 0) return [];
  if (table.base) return effectsUnderView(target, table.base, changes);
  const tracer = introspector.createTracer?.(session, table) ?? createKeyTracer(target);
  const queue = await tracer.find(keys);
  const deleted = new Set(queue.flatMap(({ addresses }) => addresses.map(idOf)));
  const tallies = new Map<string, Tally>();
  const deadline = performance.now() + TIME_BUDGET_MS;
  await driver.limitTime?.(session, TIME_BUDGET_MS);

  for (const { tableId, addresses } of queue) {
    const foreignKeys = await introspector.readForeignKeys(session, tableId);
    for (const key of foreignKeys.filter(({ toId }) => toId === tableId)) {
      const tally = tallyFor(tallies, key);
      tally.note ??= tracer.obstacle;
      if (performance.now() > deadline) tally.note = "Counting took too long.";
      queue.push(...(await countReferring({ session, tracer, deleted }, tally, addresses)));
    }
  }
  return [...tallies.values()]
    .map((tally) => toEffect(tally, deleted))
    .filter((effect) => effect.rows !== 0 || effect.more);
}
