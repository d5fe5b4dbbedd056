// Loading a large table's old rows takes as long as copying it did. That is spared where its losses
// can be counted instead: nothing was moved, and only whole columns or all its rows are gone.
import type { ColumnHistory, TableHistory } from "./history";
import { LINKED_ROWS } from "./losses";
import type { Destination } from "./moves";
import { type Comparison, countCopied, loadOldRows, oldName, partsOf, rowsOf } from "./pairs";

export interface Totals {
  /** Those that are gone. */
  rows: number;
  /** The values that each dropped column had. */
  values: Map<ColumnHistory, number>;
}

async function countValues(
  { snapshot }: Comparison,
  history: TableHistory,
  column: ColumnHistory,
): Promise<number> {
  let values = 0;
  for (const part of partsOf(history, snapshot)) {
    const place = part.columns.indexOf(column.old.name);
    values += part.rows - (column.old.notNull ? 0 : await snapshot.spool.countNulls(part, place));
  }
  return values;
}

/** Undefined if the rows must be compared one by one. */
export async function countLosses(
  comparison: Comparison,
  history: TableHistory,
  destinations: Destination[],
): Promise<Totals | undefined> {
  const { admin, snapshot } = comparison;
  const { now, deletedBy, columns } = history;
  const suspects = columns.filter(({ changedBy }) => changedBy);
  const totals: Totals = { rows: 0, values: new Map() };
  if (!deletedBy && suspects.length === 0) return totals;
  if (destinations.length > 0) return undefined;

  if (deletedBy) {
    if (now && (await admin.value(`SELECT 1 FROM ${rowsOf(now)} LIMIT 1`))) return undefined;
    totals.rows = countCopied(history, snapshot);
  } else if (suspects.some((column) => column.now)) {
    return undefined;
  }
  for (const column of now ? suspects.filter((one) => !one.now) : [])
    totals.values.set(column, await countValues(comparison, history, column));
  return totals;
}

/** Loads the first rows as `old_rows`. Gives false, and no table, if they lack examples of a loss. */
export async function loadHead(
  comparison: Comparison,
  history: TableHistory,
  { rows, values }: Totals,
): Promise<boolean> {
  const { admin, snapshot } = comparison;
  await loadOldRows(comparison, history, (part, index) =>
    index === 0 ? snapshot.spool.headOf(part) : undefined,
  );
  const wanted = [...values].map(([column, count]) => ({ what: oldName(column), count }));
  for (const { what, count } of [...wanted, { what: "*", count: rows }]) {
    const found = Number(await admin.value(`SELECT count(${what}) FROM old_rows`));
    if (found >= Math.min(count, LINKED_ROWS)) continue;
    await admin.run("DROP TABLE old_rows");
    return false;
  }
  return true;
}
