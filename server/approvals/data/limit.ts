// How many rows one person may change alone, and how a change is counted against that.
import type { OpenTransaction, ScriptOutcome } from "../../../contracts/console";
import type { RowTally } from "../../../contracts/data-requests";
import type { Database } from "../../../contracts/engine";
import type { Change, TableName } from "../../../contracts/tables";
import { plural } from "../../../lib/format";
import { StudioError } from "../../base/errors";
import { needsApproval } from "../binding";

export const NO_ROWS: RowTally = { rows: 0, mayBeMore: false };

/** Undefined where there is no limit. */
export function rowLimitOf(database: Database): number | undefined {
  return needsApproval(database) ? database.settings.approveAboveRows : undefined;
}

export function sumOf(one: RowTally, other: RowTally): RowTally {
  return { rows: one.rows + other.rows, mayBeMore: one.mayBeMore || other.mayBeMore };
}

export function dataApprovalRequired({ settings }: Database, why: string): StudioError {
  return new StudioError({
    code: "approval_required",
    message: `This change to the data of "${settings.name}" needs an approval.`,
    why: `${why} One person may change up to ${plural(settings.approveAboveRows ?? 0, "row")} at once.`,
    fix: "Nothing was stored. Ask for an approval, which an admin other than you must give.",
    details: { kinds: ["data"] },
  });
}

export function cannotCountError(why: string): StudioError {
  return new StudioError({
    code: "approval_required",
    message: "This change cannot be counted before it is stored.",
    why: `${why} On this database, a change above approveAboveRows needs an approval.`,
    fix: "Change the rows in the grid, or in a migration.",
  });
}

function isWithin(limit: number, { rows, mayBeMore }: RowTally): boolean {
  return rows <= limit && !mayBeMore;
}

export function assertWithinLimit(database: Database, tally: RowTally): void {
  if (isWithin(rowLimitOf(database) ?? Infinity, tally)) return;
  const more = tally.mayBeMore ? ", and foreign keys may change more that cannot be counted" : "";
  throw dataApprovalRequired(database, `It changes ${plural(tally.rows, "row")}${more}.`);
}

/** A statement's own count leaves out triggers and cascades, which the database's counters see. */
export async function tallyRun(
  transaction: OpenTransaction,
  run: () => Promise<ScriptOutcome>,
): Promise<{ outcome: ScriptOutcome; tally: RowTally }> {
  const before = (await transaction.countWrites?.()) ?? 0;
  const outcome = await run();
  const after = (await transaction.countWrites?.()) ?? 0;
  const kept = outcome.results.filter(({ undone }) => !undone);
  const reported = kept.reduce((sum, { affected }) => sum + (affected ?? 0), 0);
  const mayBeMore = kept.some(({ warnings }) => warnings.some((one) => one.isUnbounded));
  return { outcome, tally: { rows: Math.max(reported, after - before), mayBeMore } };
}

/** What deferred triggers would write during the commit. Nothing but the commit may follow. */
export async function tallyDeferred(transaction: OpenTransaction): Promise<RowTally> {
  if (!transaction.settle || !transaction.countWrites) return NO_ROWS;
  const before = await transaction.countWrites();
  await transaction.settle();
  return { rows: (await transaction.countWrites()) - before, mayBeMore: false };
}

/** The staged rows, and those that deleting them reaches. */
export async function tallyChanges(
  { rows }: Database,
  table: TableName,
  changes: Change[],
): Promise<RowTally> {
  const deletes = changes.some(({ op }) => op === "delete");
  const { effects } = deletes ? await rows.previewChanges(table, changes) : { effects: [] };
  return effects
    .filter(({ effect }) => effect !== "block")
    .map((one) => ({ rows: one.rows ?? 0, mayBeMore: one.more || one.rows === null }))
    .reduce(sumOf, { rows: changes.length, mayBeMore: false });
}
