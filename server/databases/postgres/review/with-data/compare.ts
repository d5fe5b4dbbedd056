// Compares the rows at the end of the plan with those that were copied.
import type { ReviewProgress, RowChanges } from "../../../../../contracts/review";
import type { Session } from "../../connection/session";
import { labelOf } from "../rehearsal/shapes";
import { historiesOf, isStored, rootOf, type TableHistory } from "./history";
import { type Loss, LossFinder } from "./losses";
import { type Destination, destinationsOf } from "./moves";
import { type Comparison, countCopied, loadOldRows, pairRows } from "./pairs";
import { changesOf, contentOf } from "./samples";
import { SAME_TEXT } from "./snapshot";
import { countLosses, loadHead } from "./totals";
import { loadWrittenRows } from "./written-rows";

export interface Differences {
  losses: Loss[];
  rowChanges: RowChanges[];
}

/** Up to this many rows are loaded even if only examples are wanted of them. */
const FEW_ROWS = 20_000;

/** The scratch database was built afresh, so every dropped attribute is the plan's doing. */
const SHRUNK_TYPES = `
  WITH RECURSIVE holds(outer_id, inner_id) AS (
    SELECT oid, greatest(typelem, typbasetype) FROM pg_type WHERE oid >= 16384
    UNION ALL SELECT reltype, atttypid FROM pg_attribute JOIN pg_class c ON c.oid = attrelid WHERE atttypid >= 16384),
  shrunk(id) AS (
    SELECT reltype FROM pg_attribute JOIN pg_class c ON c.oid = attrelid WHERE attisdropped AND attrelid >= 16384
    UNION SELECT outer_id FROM holds JOIN shrunk ON inner_id = id)
  SELECT id FROM shrunk`;

export async function readShrunkTypes(admin: Session): Promise<Set<string>> {
  return new Set((await admin.select<{ id: string }>(SHRUNK_TYPES)).map(({ id }) => id));
}

/**
 * Whatever the comparison creates goes with its transaction. Its tables have no statistics, and any
 * join but a hash join could take hours.
 */
export async function readingAsText<T>(admin: Session, work: () => Promise<T>): Promise<T> {
  await admin.run(
    `BEGIN; ${SAME_TEXT}; SET LOCAL search_path = pg_catalog;
     SET LOCAL work_mem = '128MB'; SET LOCAL enable_mergejoin = off; SET LOCAL enable_nestloop = off;
     SET LOCAL synchronize_seqscans = off`,
  );
  return work().finally(() => admin.rollBack());
}

async function compareTable(
  comparison: Comparison,
  history: TableHistory,
  destinations: Destination[],
): Promise<{ losses: Loss[]; changes: RowChanges | undefined }> {
  const { admin, snapshot, course } = comparison;
  const rowsBefore = countCopied(history, snapshot);
  const suspects = history.columns.filter(({ changedBy }) => changedBy);
  const hasPairs = history.deletedBy !== undefined || suspects.some(({ now }) => now);
  const isLarge = rowsBefore > FEW_ROWS;
  const totals = isLarge ? await countLosses(comparison, history, destinations) : undefined;
  const loadSome = (): Promise<boolean> =>
    totals ? loadHead(comparison, history, totals) : loadWrittenRows(comparison, history);
  const hasAllRows = !isLarge || !(await loadSome());
  if (hasAllRows) await loadOldRows(comparison, history, (part) => snapshot.spool.read(part));

  const known = hasAllRows ? undefined : totals;
  const finder = new LossFinder(admin, history, destinations, course.shrunkTypes, known?.values);
  const gone = hasPairs ? await pairRows(comparison, history) : 0;
  if (gone > 0) await finder.judgeGoneRows(known?.rows ?? gone);
  if (history.now) await finder.judgeColumns();
  const changes = await changesOf(admin, history, { rowsBefore, hasAllRows, hasPairs });
  return { losses: finder.losses, changes };
}

/** `unsure` has the ids of tables whose rows in the scratch database are not the target's. */
export async function compareRows(
  comparison: Comparison,
  unsure: Set<string>,
  onProgress?: (progress: ReviewProgress) => void,
): Promise<Differences> {
  const { admin, course } = comparison;
  const { start, end } = course;
  const histories = historiesOf(course);
  const destinations = destinationsOf(comparison, histories);
  const found: Differences = { losses: [], rowChanges: [] };
  for (const [done, history] of histories.entries()) {
    const subject = labelOf(history.old);
    const unsureMembers = history.members.filter(({ id }) => unsure.has(id));
    if (unsureMembers.includes(history.old)) continue;
    onProgress?.({ phase: "compare", subject, done, total: histories.length });
    const { losses, changes } = await readingAsText(admin, () =>
      compareTable(comparison, history, destinations),
    );
    found.losses.push(...losses);
    if (changes && unsureMembers.length === 0) found.rowChanges.push(changes);
  }

  const created = [...end.tables.values()].filter(
    (table) =>
      isStored(table) &&
      rootOf(table, end) === table &&
      !start.tables.has(table.id) &&
      !unsure.has(table.id) &&
      !histories.some(({ now }) => now === table),
  );
  await readingAsText(admin, async () => {
    for (const table of created) {
      const content = await contentOf(admin, table);
      if (content) found.rowChanges.push(content);
    }
  });
  return found;
}
