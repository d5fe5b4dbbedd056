// What a review says about its rehearsal, in the same words on the page, at the terminal and in
// Markdown.

import type { Review } from "../contracts/plan-review";
import type { ReviewProgress, RowChanges } from "../contracts/review";
import { formatBytes, plural } from "./format";
import { measured } from "./hazards";

const MAX_NAMED_TABLES = 10;

const PHASES: Record<ReviewProgress["phase"], string> = {
  schema: "Building the schema on a scratch database",
  copy: "Copying rows",
  run: "Rehearsing",
  compare: "Comparing the rows before and after",
  check: "Checking the data",
};

export function describeProgress({ phase, subject }: ReviewProgress): string {
  return `${PHASES[phase]}${subject ? `: ${subject}` : ""}…`;
}

export function remoteCopyWarning(database: string, address: string): string {
  return `Rows of ${database} will be copied to ${address}, which is another machine.`;
}

function isRehearsed({ migrations, dataOnly, verdict }: Review): boolean {
  return migrations.length > 0 && !dataOnly && verdict !== "unrehearsed";
}

export function describeRehearsal(review: Review): string | undefined {
  const { rehearsal, copied } = review;
  if (!isRehearsed(review)) return undefined;
  if (rehearsal !== "data") return "Rehearsed on empty tables, so its times are estimates.";
  if (!copied?.tables) return "The plan reaches no existing rows, so none were copied.";
  const amount = `${plural(copied.rows, "row")} of ${plural(copied.tables, "table")} (${formatBytes(copied.bytes)})`;
  return `Copied ${amount} in ${measured(copied.copyMs)}. The plan ran on them in ${measured(copied.runMs)}.`;
}

/** Whether a rehearsal with data could decide what this review left open. */
export function offersData(review: Review): boolean {
  const { choice, hazards } = review;
  const isUndecided = hazards.some(({ kind }) => kind === "unchecked");
  return choice?.canCopy === true && !choice.withData && isRehearsed(review) && isUndecided;
}

export function versionWarning({
  versions,
}: Review): { title: string; advice: string } | undefined {
  if (!versions || versions.scratch === versions.target) return undefined;
  const { scratch, target, installCommand } = versions;
  const remedy = installCommand
    ? `Run "${installCommand}", and review again.`
    : `Point SHADOW_DATABASE_URL at a PostgreSQL ${target}, and review again.`;
  return {
    title: `Rehearsed on PostgreSQL ${scratch}, but the database runs ${target}.`,
    advice: `The plan may behave differently there. ${remedy}`,
  };
}

export function describeOverBudget({ overBudget = [] }: Review): string | undefined {
  if (overBudget.length === 0) return undefined;
  const named = overBudget
    .slice(0, MAX_NAMED_TABLES)
    .map(({ table, bytes }) => `${table} (${formatBytes(bytes)})`);
  if (overBudget.length > named.length) named.push(`and ${overBudget.length - named.length} more`);
  const keys = new Set(
    overBudget.map(({ budget }) =>
      budget === "size" ? "migrations.rehearsalMaxBytes" : "migrations.rehearsalTimeoutMs",
    ),
  );
  return `Over budget, and so judged by read-only checks: ${named.join(", ")}. To copy more, raise ${[...keys].join(" and ")}.`;
}

export function describeRowCounts({ rowsBefore, rowsAfter }: RowChanges): string {
  if (rowsBefore === null) return `created, with ${plural(rowsAfter ?? 0, "row")}`;
  if (rowsAfter === null) return `dropped, with ${plural(rowsBefore, "row")}`;
  if (rowsBefore === rowsAfter) return `${plural(rowsBefore, "row")} before and after`;
  return `${plural(rowsBefore, "row")} before, ${plural(rowsAfter, "row")} after`;
}

/** A value is undefined where the row or the column does not exist. */
export interface SampleCell {
  column: string;
  before: string | null | undefined;
  after: string | null | undefined;
}

export function sampleCells(
  { columnsBefore, columnsAfter }: RowChanges,
  { before, after }: RowChanges["samples"][number],
): SampleCell[] {
  const columns = new Set([...(before ? columnsBefore : []), ...(after ? columnsAfter : [])]);
  return [...columns].map((column) => ({
    column,
    before: before?.[columnsBefore.indexOf(column)],
    after: after?.[columnsAfter.indexOf(column)],
  }));
}
