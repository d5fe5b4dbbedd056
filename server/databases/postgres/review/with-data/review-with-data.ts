// The review on a copy of the target's rows. Where the copy cannot answer for a step, the read-only
// checks of the review without data do.
import type {
  DataBudget,
  Findings,
  Hazard,
  OverBudget,
  ReviewedStep,
  ReviewOptions,
} from "../../../../../contracts/review";
import { cancelledError, isStudioError } from "../../../../base/errors";
import type { ConnectionPool } from "../../connection/pool";
import { serverErrorOf } from "../../connection/query-errors";
import type { ParsedStatement } from "../../migrations/parse-script";
import { writesRows } from "../../scratch/replay";
import { mayLeaveTheServer } from "../../scratch/seal";
import { blindSpots, unchecked } from "../blind-spots";
import { comment } from "../data/report";
import type { Rehearsal } from "../rehearsal/rehearse";
import { CannotRehearse, type RehearsedStep, type WithRows } from "../rehearsal/rehearser";
import { labelOf } from "../rehearsal/shapes";
import { DataRun, LeavesTheCopy } from "./data-run";
import { mergeSteps } from "./merge";
import { type Missing, type Snapshot, withSnapshot } from "./snapshot";

/** What the review with data shares with the one without. */
export interface PlanToReview {
  transactions: ParsedStatement[][];
  rehearse(withRows: WithRows, signal: AbortSignal): Promise<Rehearsal>;
  /** Adds the hazards about locks and clients to those that were `found` in the rows. */
  conclude(rehearsal: Rehearsal, found: Map<ParsedStatement, Hazard[]>): Promise<Findings>;
  reviewWithoutData(): Promise<Findings>;
}

interface Attempt {
  plan: PlanToReview;
  options: ReviewOptions;
  budget: DataBudget;
  snapshot: Snapshot;
  startedAt: number;
}

const CHECKED_INSTEAD = "Read-only checks on the target judged the steps on them.";

function overBudgetOf(missing: Missing[]): OverBudget[] {
  return missing.flatMap(({ why, bytes, ...name }) =>
    why === "size" || why === "time" ? [{ table: labelOf(name), bytes, budget: why }] : [],
  );
}

function notesOn(missing: Missing[]): string[] {
  const reasons: Partial<Record<Missing["why"], string>> = {
    hidden: "are hidden from this role, by row-level security or a missing privilege",
    unreadable: "were locked, changed while they were read, or could not be loaded",
  };
  return Object.entries(reasons).flatMap(([why, reason]) => {
    const names = missing.filter((one) => one.why === why).map(labelOf);
    return names.length ? [`The rows of ${names.join(", ")} ${reason}. ${CHECKED_INSTEAD}`] : [];
  });
}

function explained(findings: Findings, missing: Missing[]): Findings {
  const overBudget = overBudgetOf(missing);
  return {
    ...findings,
    notes: [...findings.notes, ...notesOn(missing)],
    ...(overBudget.length > 0 && { overBudget }),
  };
}

async function declined(plan: PlanToReview, reason: string): Promise<Findings> {
  const findings = await plan.reviewWithoutData();
  return { ...findings, notes: [...findings.notes, `Not rehearsed with data: ${reason}.`] };
}

function stepOf(
  findings: Findings,
  { transactions }: PlanToReview,
  statement: ParsedStatement,
): ReviewedStep | undefined {
  return findings.steps.flat()[transactions.flat().indexOf(statement)];
}

/** A step whose rows nobody has seen is never a pass. */
function leaveUndecided(step: ReviewedStep | undefined, hazard: Hazard): void {
  const isSettled = step?.hazards.some(({ kind }) => kind === "unchecked" || kind === "will-fail");
  if (!isSettled) step?.hazards.push(hazard);
}

function failureHazard(error: NonNullable<RehearsedStep["error"]>): Hazard {
  const { message, detail, hint, code, schema, table } = error;
  // A RAISE can put values into its hint, and a fix must have none.
  const said = [`Fails on a copy of the rows: ${message}.`, detail, hint];
  return {
    kind: "will-fail",
    table: schema && table ? labelOf({ schema, table }) : null,
    message: said.filter(Boolean).join(" "),
    withoutValues: code && `Fails on a copy of the rows, with SQLSTATE ${code}.`,
    fix: comment("Correct the statement, or the rows that it fails on."),
  };
}

/** Of the statements that the checks cannot follow, those that rows do not settle either. */
function isBeyondTheCopy({ node }: ParsedStatement): boolean {
  return "DropRoleStmt" in node || "DropOwnedStmt" in node || writesRows(node);
}

function hazardsIn(rehearsal: Rehearsal, run: DataRun): Map<ParsedStatement, Hazard[]> {
  const found = new Map<ParsedStatement, Hazard[]>();
  for (const [statement, { effects, error, doubts = [] }] of rehearsal.steps) {
    const reasons = new Set([...doubts, ...effects.flatMap(({ doubt }) => doubt?.reason ?? [])]);
    const losses = run.differences.losses.filter(({ step }) => step.statement === statement);
    found.set(statement, [
      ...(error ? [failureHazard(error)] : []),
      ...losses.map(({ hazard }) => hazard),
      ...(error || !isBeyondTheCopy(statement) ? [] : blindSpots([statement.node])),
      ...[...reasons].map((reason) => unchecked("all that this step does", reason)),
    ]);
  }
  return found;
}

function markHidden(findings: Findings, plan: PlanToReview, run: DataRun): void {
  for (const { statement, effects } of run.steps)
    for (const [id, table] of run.missing) {
      const isRead = effects.some(({ scanned, written }) => scanned?.has(id) || written?.has(id));
      if (table.why !== "hidden" || !isRead) continue;
      const reason = "row-level security or a missing privilege hides them from this role";
      const advice = "Review the plan as a role that can read every row.";
      const hazard = unchecked(`the rows of ${labelOf(table)}`, reason, advice);
      leaveUndecided(stepOf(findings, plan, statement), hazard);
    }
}

async function conclude(attempt: Attempt, rehearsal: Rehearsal, run: DataRun): Promise<Findings> {
  const { plan, snapshot } = attempt;
  await snapshot.read;
  const observed = await plan.conclude(rehearsal, hazardsIn(rehearsal, run));
  const failed = [...rehearsal.steps].find(([, step]) => step.error || step.leftovers)?.[0];
  const unsure = run.unsure.statements;
  const checked = failed || unsure.size > 0 ? await plan.reviewWithoutData() : undefined;
  const met = [...run.missing].flatMap(([id, one]) =>
    run.steps.some(({ trace }) => trace.isUnseen || trace.touched.has(id)) ? [one] : [],
  );
  if (checked) mergeSteps(observed, checked, { transactions: plan.transactions, unsure, failed });
  const isAllChecked = checked && run.steps.every(({ statement }) => unsure.has(statement));
  const sum = (amounts: number[]): number => Math.round(amounts.reduce((a, b) => a + b, 0));
  const findings: Findings = isAllChecked
    ? checked
    : {
        ...observed,
        rehearsal: "data",
        rowChanges: run.differences.rowChanges,
        copied: {
          tables: snapshot.tables.length,
          rows: sum(snapshot.tables.map(({ rows }) => rows)),
          bytes: sum(snapshot.tables.map(({ bytes }) => bytes)),
          copyMs: Math.round(Math.max(snapshot.readMs, run.loadMs)),
          runMs: sum(observed.steps.flat().map(({ measuredMs = 0 }) => measuredMs)),
        },
      };
  markHidden(findings, plan, run);
  return explained(findings, met);
}

async function afterBreakdown(
  attempt: Attempt,
  error: unknown,
  isLate: boolean,
): Promise<Findings> {
  const { plan, snapshot, options } = attempt;
  if (options.signal?.aborted) throw cancelledError();
  await snapshot.read;
  if (isLate) {
    const late = snapshot.tables.map((table): Missing => ({ ...table, why: "time" }));
    if (late.length === 0) return declined(plan, "it ran out of time");
    return explained(await plan.reviewWithoutData(), late);
  }
  if (error instanceof LeavesTheCopy) {
    const { statement, message } = error;
    if (!statement) return declined(plan, message);
    const findings = await declined(plan, `on line ${statement.line}, ${message}`);
    const hazard = unchecked("all that this step does", message);
    leaveUndecided(stepOf(findings, plan, statement), hazard);
    return findings;
  }
  if (!(error instanceof CannotRehearse || isStudioError(error))) throw error;
  // The server's own words may quote a value.
  const code = serverErrorOf(error)?.code;
  const reason = `the scratch server could not finish it${code ? ` (SQLSTATE ${code})` : ""}`;
  return declined(plan, reason);
}

/** Undefined if the plan turns out to reach a table that the snapshot did not ask for. */
async function reviewOn(attempt: Attempt): Promise<Findings | undefined> {
  const { plan, snapshot, budget, options, startedAt } = attempt;
  const foreign = snapshot.reach.reached.find(({ kind }) => kind === "f");
  if (foreign) return declined(plan, `the plan may use the foreign table ${labelOf(foreign)}`);
  if (snapshot.isCutShort) return explained(await plan.reviewWithoutData(), snapshot.missing);

  const timeUp = new AbortController();
  const remainingMs = budget.timeoutMs - (performance.now() - startedAt);
  let timer: NodeJS.Timeout | undefined;
  const run = new DataRun({
    snapshot,
    transactions: plan.transactions,
    timeoutMs: budget.timeoutMs,
    onProgress: options.onProgress,
    onStart() {
      timer ??= setTimeout(() => timeUp.abort(), Math.max(remainingMs, 0));
    },
  });
  let rehearsal: Rehearsal;
  try {
    const signals = options.signal ? [options.signal, timeUp.signal] : [timeUp.signal];
    rehearsal = await plan.rehearse(run, AbortSignal.any(signals));
  } catch (error) {
    return afterBreakdown(attempt, error, timeUp.signal.aborted);
  } finally {
    clearTimeout(timer);
  }
  const reachesFurther = [...run.missing].some(
    ([id, { why }]) =>
      why === "unreached" && run.steps.some(({ trace }) => trace.isUnseen || trace.touched.has(id)),
  );
  return reachesFurther ? undefined : conclude(attempt, rehearsal, run);
}

export async function reviewWithData(
  pool: ConnectionPool,
  plan: PlanToReview,
  options: ReviewOptions,
  budget: DataBudget,
): Promise<Findings> {
  const statements = plan.transactions.flat();
  const leaving = statements.find(({ sql }) => mayLeaveTheServer(sql));
  if (leaving)
    return declined(plan, `line ${leaving.line} may use files, programs or other servers`);

  const startedAt = performance.now();
  const sql = statements.map((statement) => statement.sql).join(";\n");
  const attempt = (wantsAll: boolean) =>
    withSnapshot(pool, { ...options, budget, sql, wantsAll }, (snapshot) =>
      reviewOn({ plan, options, budget, snapshot, startedAt }),
    );
  const findings = (await attempt(false)) ?? (await attempt(true));
  return findings ?? declined(plan, "the tables that it reaches could not be told");
}
