import { quoteTable } from "../sql";
import { adviceAgainstBreaking } from "./fixes/advice";
import { type ImpactScope, sizeFields } from "./impact";
import type { Effect } from "./rehearsal/observe";
import { type Catalog, type ColumnShape, labelOf, type TableShape } from "./rehearsal/shapes";

/** One table at four points of the plan. */
interface TableHistory {
  /** On the target. */
  original: TableShape;
  /** Before the effect. */
  old: TableShape;
  /** After the effect, unless that drops it. */
  now: TableShape | undefined;
  /** Whichever table has the original's name when the plan ends. */
  successor: TableShape | undefined;
}

/** A column or, without `column`, the table itself. Without `newName` it is dropped. */
interface LostName {
  column?: ColumnShape;
  newName: string | undefined;
}

function lostNames({ original, old, now, successor }: TableHistory): LostName[] {
  if (!now || labelOf(now) !== labelOf(old)) {
    const isLost = !successor && labelOf(old) === labelOf(original);
    return isLost ? [{ newName: now && quoteTable(now) }] : [];
  }
  if (!successor) return [];
  return old.columns.flatMap((column) => {
    const { number, name } = column;
    const isOnTarget = original.columns.some((one) => one.number === number && one.name === name);
    const newName = now.columns.find((one) => one.number === number)?.name;
    const comesBack = successor.columns.some((one) => one.name === name);
    return isOnTarget && newName !== name && !comesBack ? [{ column, newName }] : [];
  });
}

function describeUsers(queries: number): string {
  if (queries === 0) return "Running code that uses it will fail.";
  return queries === 1 ? "A recent query uses it." : "Recent queries use it.";
}

async function reportLoss(
  { target, report }: ImpactScope,
  { original, old }: TableHistory,
  { column, newName }: LostName,
): Promise<void> {
  const [queries, size] = await Promise.all([
    target.queriesUsing(original, column?.name),
    target.sizeOf(original),
  ]);
  if (queries.length === 0 && size?.rows === 0) return;
  const subject = column ? `${labelOf(old)}.${column.name}` : labelOf(old);
  report.add(
    "breaks-clients",
    old,
    `${newName ? "Renames" : "Drops"} ${subject}. ${describeUsers(queries.length)}`,
    adviceAgainstBreaking(old, column, newName),
    { queries, ...sizeFields(size) },
  );
}

/**
 * Reports the tables, views and columns of the target that an effect drops or renames, and that are
 * not back under that name by the plan's end.
 */
export async function judgeClients(
  scope: ImpactScope,
  { before, after }: Effect,
  end: Catalog,
): Promise<void> {
  for (const old of before.tables.values()) {
    const now = after.tables.get(old.id);
    const original = scope.model.start.tables.get(old.id);
    if (!original || now === old || old.parentId) continue;
    const successor = [...end.tables.values()].find((one) => labelOf(one) === labelOf(original));
    const history = { original, old, now, successor };
    for (const lost of lostNames(history)) await reportLoss(scope, history, lost);
  }
}
