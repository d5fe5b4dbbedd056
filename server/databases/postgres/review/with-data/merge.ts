// Fills the gaps of a rehearsal with data from the review without.
import type { Findings, Hazard, ReviewedStep } from "../../../../../contracts/review";
import type { ParsedStatement } from "../../migrations/parse-script";
import { unchecked } from "../blind-spots";

export interface Gaps {
  transactions: ParsedStatement[][];
  /** They ran on tables that lack rows. */
  unsure: Set<ParsedStatement>;
  /** Nothing after it ran, and its transaction was undone before the rows were compared. */
  failed: ParsedStatement | undefined;
}

const isFailure = ({ kind }: Hazard): boolean => kind === "will-fail";
const isLoss = ({ kind }: Hazard): boolean => kind === "data-loss" || kind === "overwrites";

function replace(step: ReviewedStep, checked: ReviewedStep, followsFailure: boolean): void {
  Object.assign(step, { measuredMs: undefined }, checked);
  if (step.rehearsed || followsFailure) return;
  const reason = "it could be rehearsed neither with the rows nor without them";
  step.hazards.push(unchecked("all that this step does", reason));
}

/** Changes the steps of `observed` in place. */
export function mergeSteps(observed: Findings, checked: Findings, gaps: Gaps): void {
  const { transactions, unsure, failed } = gaps;
  const statements = transactions.flat();
  const failedAt = failed ? statements.indexOf(failed) : statements.length;
  const undone = transactions.find((one) => failed && one.includes(failed)) ?? [];
  const checkedSteps = checked.steps.flat();

  let followsFailure = false;
  for (const [index, step] of observed.steps.flat().entries()) {
    const statement = statements[index];
    const other = checkedSteps[index];
    if (!statement || !other) continue;
    if (unsure.has(statement) || index > failedAt) replace(step, other, followsFailure);
    // PostgreSQL stops at the first row that fails. The checks count them all, and link to them.
    else if (index === failedAt && other.hazards.some(isFailure)) Object.assign(step, other);
    else if (undone.includes(statement)) step.hazards.push(...other.hazards.filter(isLoss));
    followsFailure ||= step.hazards.some(isFailure);
  }
  if (failed) observed.changes = checked.changes;
}
