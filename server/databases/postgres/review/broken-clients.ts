import { quoteTable, quoteValue } from "../sql";
import { comment } from "./data/report";
import { adviceAgainstBreaking } from "./fixes/advice";
import { describeSize, type ImpactScope, sizeFields } from "./impact";
import type { Effect } from "./rehearsal/observe";
import {
  type Catalog,
  type ColumnShape,
  type FunctionShape,
  labelOf,
  type TableShape,
  type TypeShape,
} from "./rehearsal/shapes";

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

/** The rows of a detached partition still exist, but no query on its parent finds them. */
async function judgeDetached(
  { target, report }: ImpactScope,
  { original, old, now, successor }: TableHistory,
  { before }: Effect,
): Promise<void> {
  const parent = before.tables.get(old.parentId ?? "");
  if (!parent || !now || now.parentId || !original.parentId || successor?.parentId) return;
  const size = await target.sizeOf(original);
  if (size?.rows === 0) return;
  report.add(
    "breaks-clients",
    parent,
    `Detaches ${labelOf(old)}${describeSize(size)}. Queries on ${labelOf(parent)} will no longer find its rows.`,
    comment("Make sure that no code still needs those rows."),
    sizeFields(size),
  );
}

function judgeRowSecurity({ report }: ImpactScope, history: TableHistory): void {
  const { original, old, now, successor } = history;
  if (original.hidesAllRows || old.hidesAllRows) return;
  if (!now?.hidesAllRows || !successor?.hidesAllRows) return;
  report.add(
    "breaks-clients",
    now,
    `Leaves ${labelOf(now)} with row-level security and no policy that allows a row. Every role that is subject to it will see no rows, and cannot write.`,
    comment("Create the policies in the same migration."),
  );
}

/** The enum that takes a type's place in a later catalog, if it is not the same type. */
function replacementOf(type: TypeShape, from: Catalog, to: Catalog): TypeShape | undefined {
  for (const table of from.tables.values()) {
    const column = table.columns.find(({ typeId }) => typeId === type.id);
    const later = to.tables.get(table.id)?.columns.find(({ number }) => number === column?.number);
    if (later && later.typeId !== type.id) return to.types.get(later.typeId);
  }
  return undefined;
}

/** A value is lost by being renamed, or when a column moves to an enum that lacks it. */
function judgeEnumValues({ report, start, end }: ImpactScope, { before, after }: Effect): void {
  for (const old of before.types.values()) {
    const onTarget = start.types.get(old.id)?.labels;
    if (!onTarget) continue;
    const now = replacementOf(old, before, after) ?? after.types.get(old.id);
    const last = now && (replacementOf(now, after, end) ?? end.types.get(now.id));
    if (!now?.labels || !last?.labels) continue;
    const kept = [...now.labels, ...last.labels];
    const lost = onTarget.filter((label) => old.labels?.includes(label) && !kept.includes(label));
    if (lost.length === 0) continue;
    report.add(
      "breaks-clients",
      undefined,
      `Takes ${lost.map(quoteValue).join(", ")} out of the enum ${start.types.get(old.id)?.name}. Running code that sends such a value will fail.`,
      comment("Add any new value beside the old, and remove the old one once no code uses it."),
    );
  }
}

/** Whether every call of `wanted` finds a function in the catalog. */
function answersCalls({ functions }: Catalog, wanted: FunctionShape): boolean {
  return functions.some(
    ({ schema, name, takes, optional }) =>
      schema === wanted.schema &&
      name === wanted.name &&
      takes.length - optional <= wanted.takes.length - wanted.optional &&
      wanted.takes.every((type, index) => takes[index] === type),
  );
}

function judgeFunctions({ report, start, end }: ImpactScope, { before, after }: Effect): void {
  const remaining = new Map(after.functions.map((one) => [one.id, one]));
  for (const old of before.functions) {
    const now = remaining.get(old.id);
    if (old.isTrigger || (now?.name === old.name && now.schema === old.schema)) continue;
    const original = start.functions.find(({ id }) => id === old.id);
    if (!original || answersCalls(end, original)) continue;
    const label = labelOf({ schema: original.schema, table: original.name });
    report.add(
      "breaks-clients",
      undefined,
      `${now ? "Renames" : "Drops"} the function ${label}(${original.takes.join(", ")}). Running code that calls it will fail.`,
      comment("Deploy code that no longer calls it first, and remove it in a later migration."),
    );
  }
}

/**
 * Reports what an effect takes away from code that uses the target, unless it is back by the plan's
 * end.
 */
export async function judgeClients(scope: ImpactScope, effect: Effect): Promise<void> {
  const { start, end } = scope;
  for (const old of effect.before.tables.values()) {
    const now = effect.after.tables.get(old.id);
    const original = start.tables.get(old.id);
    if (!original || now === old) continue;
    const successor = [...end.tables.values()].find((one) => labelOf(one) === labelOf(original));
    const history = { original, old, now, successor };
    judgeRowSecurity(scope, history);
    await judgeDetached(scope, history, effect);
    if (old.parentId) continue;
    for (const lost of lostNames(history)) await reportLoss(scope, history, lost);
  }
  judgeEnumValues(scope, effect);
  judgeFunctions(scope, effect);
}
