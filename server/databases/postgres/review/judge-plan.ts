// What a rehearsed plan does to the target's other users. It is the same with and without data.
import type { Hazard, Lock, ReviewedStep } from "../../../../contracts/review";
import { describeLockWait } from "../../../../lib/blockers";
import { toBlocker } from "../../sql/migrations/blocker-watch";
import type { ParsedStatement } from "../migrations/parse-script";
import { judgeClients } from "./broken-clients";
import { comment, Report } from "./data/report";
import { addDurations, type TimedStep } from "./durations";
import { type Impact, type ImpactScope, judgeWork } from "./impact";
import { leftoverHazards } from "./leftovers";
import { blockedBy, conflicts, strongest } from "./lock-modes";
import type { Effect } from "./rehearsal/observe";
import type { Rehearsal } from "./rehearsal/rehearse";
import type { RehearsedStep } from "./rehearsal/rehearser";
import { type Catalog, labelOf } from "./rehearsal/shapes";
import { TableSizes } from "./table-sizes";
import type { LockHolder, TargetFacts } from "./target-facts";

export type Judged = Pick<
  ReviewedStep,
  "locks" | "rewrites" | "scans" | "hazards" | "measuredMs"
> & {
  estimatedMs: number;
};

/**
 * The locks that a step takes, and those it inherits on the tables it works on. Tables that the
 * plan creates are of no interest.
 */
function locksOf(
  effects: Effect[],
  earlier: Effect["locks"],
  start: Catalog,
  statement: ParsedStatement,
): (Lock & { id: string })[] {
  const { locks, before } = effects.at(-1) ?? {};
  const named = JSON.stringify(statement.node);
  return [...(locks ?? [])].flatMap(([id, modes]) => {
    const table = before?.tables.get(id) ?? start.tables.get(id);
    const mode = strongest(modes);
    const takenHere = mode !== undefined && !earlier.get(id)?.includes(mode);
    const isInvolved =
      takenHere ||
      named.includes(`"relname":${JSON.stringify(table?.table)}`) ||
      effects.some(({ scanned }) => scanned?.has(id));
    return table && mode && start.tables.has(id) && isInvolved
      ? [
          {
            id,
            table: labelOf(table),
            mode,
            blocks: blockedBy(mode),
            takenHere,
            heldForSteps: 0,
            estimatedHeldMs: 0,
          },
        ]
      : [];
  });
}

function reportWaits(
  report: Report,
  locks: (Lock & { id: string })[],
  holders: LockHolder[],
  start: Catalog,
): void {
  for (const { id, mode } of locks.filter(({ takenHere }) => takenHere)) {
    const table = start.tables.get(id);
    if (!table) continue;
    const inTheWay = holders.filter(
      (holder) => labelOf(holder) === labelOf(table) && conflicts(mode, holder.mode),
    );
    // A session is listed once for each lock that it holds.
    const blockers = [...new Map(inTheWay.map((one) => [one.pid, toBlocker(one)])).values()];
    const [first] = blockers;
    if (!first) continue;
    report.add(
      "lock-wait",
      table,
      describeLockWait(labelOf(table), blockers),
      comment(
        `Wait for that transaction to end, or end it:\nSELECT pg_terminate_backend(${first.pid});`,
      ),
      { blockers },
    );
  }
}

async function judgeStep(
  scope: ImpactScope,
  { effects, leftovers }: RehearsedStep,
  held: Effect["locks"],
  holders: LockHolder[],
): Promise<TimedStep> {
  const { report, start, sizes } = scope;
  const { statement } = scope.step;
  const impacts: Impact[] = [];
  for (const effect of effects) {
    await judgeClients(scope, effect);
    impacts.push(await judgeWork(scope, effect));
    sizes.follow(effect);
  }
  report.hazards.push(...leftoverHazards(statement, leftovers));
  const locks = locksOf(effects, held, start, statement);
  reportWaits(report, locks, holders, start);
  return { effects, impacts, locks, report };
}

function toJudged({ effects, impacts, locks, report }: TimedStep): Judged {
  const measured = effects.flatMap(({ measuredMs }) => measuredMs ?? []);
  return {
    locks: locks.map(({ id: _id, ...lock }) => lock),
    rewrites: [...new Set(impacts.flatMap((impact) => impact.rewrites))],
    scans: [...new Set(impacts.flatMap((impact) => impact.scans))],
    hazards: report.hazards,
    estimatedMs: impacts.reduce((sum, impact) => sum + impact.estimatedMs, 0),
    ...(measured.length > 0 && { measuredMs: Math.round(measured.reduce((a, b) => a + b)) }),
  };
}

/**
 * Judges each step's locks, time and effect on clients. `found` holds what is already known of the
 * rows: failures, losses and open questions.
 */
export async function judgePlan(
  { start, steps }: Pick<Rehearsal, "start" | "steps">,
  transactions: ParsedStatement[][],
  target: TargetFacts,
  found: Map<ParsedStatement, Hazard[]>,
): Promise<Map<ParsedStatement, Judged>> {
  const holders = await target.lockHolders();
  const end = [...steps.values()].flatMap(({ effects }) => effects).at(-1)?.after ?? start;
  const plan = { target, start, end, sizes: new TableSizes(start, target) };
  const judged = new Map<ParsedStatement, Judged>();
  for (const transaction of transactions) {
    const timed = new Map<ParsedStatement, TimedStep>();
    let held: Effect["locks"] = new Map();
    for (const statement of transaction) {
      const step = steps.get(statement);
      if (!step) continue;
      const report = new Report();
      report.hazards.push(...(found.get(statement) ?? []));
      const scope = { ...plan, report, step: { statement, transaction } };
      timed.set(statement, await judgeStep(scope, step, held, holders));
      held = step.effects.at(-1)?.locks ?? held;
    }
    addDurations([...timed.values()], start);
    for (const [statement, step] of timed) judged.set(statement, toJudged(step));
  }
  return judged;
}
