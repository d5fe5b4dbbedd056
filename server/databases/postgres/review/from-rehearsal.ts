import type { Hazard, Lock, ReviewedStep } from "../../../../contracts/review";
import { describeLockWait } from "../../../../lib/blockers";
import { toBlocker } from "../../sql/migrations/blocker-watch";
import type { ParsedStatement } from "../migrations/parse-script";
import { writesRows } from "../scratch/replay";
import { judgeClients } from "./broken-clients";
import { checkSchemaChange } from "./data/ddl";
import { DeferredChecks } from "./data/deferred";
import { RowsModel } from "./data/model";
import type { Probe } from "./data/probe";
import { checkQuery } from "./data/queries";
import { comment, Report } from "./data/report";
import { checkWrite } from "./data/writes";
import { type Impact, type ImpactScope, judgeWork } from "./impact";
import { leftoverHazards } from "./leftovers";
import { blockedBy, conflicts, strongest } from "./lock-modes";
import type { Effect } from "./rehearsal/observe";
import type { Rehearsal } from "./rehearsal/rehearse";
import type { RehearsedStep } from "./rehearsal/rehearser";
import { type Catalog, findTable, labelOf } from "./rehearsal/shapes";
import { findAll, relationOf } from "./syntax";
import type { LockHolder, TargetFacts } from "./target-facts";

export type Judged = Pick<ReviewedStep, "locks" | "rewrites" | "scans" | "hazards"> & {
  estimatedMs: number;
};

const CATCHES_EVERYTHING = /\bexception\b.*\bwhen\s+others\b/is;

async function judgeEffect(scope: ImpactScope, effect: Effect, end: Catalog): Promise<Impact> {
  const { model, report, probe } = scope;
  const { node, before, doubt } = effect;
  probe.settings = before;
  if (doubt) {
    const table = before.tables.get(doubt.tableId ?? "");
    report.unchecked(table, "all that this step does", doubt.reason);
    if (table) model.forget(table, `an earlier step's writes to ${labelOf(table)} are not known`);
  }
  const written = node && writesRows(node) ? await checkWrite(scope, effect) : undefined;
  // Writes inside a WITH are not followed.
  for (const table of findAll(node, "CommonTableExpr").flatMap(({ ctequery }) =>
    ctequery && writesRows(ctequery) ? (findTable(before, relationOf(ctequery)) ?? []) : [],
  )) {
    report.unchecked(
      table,
      `what it does to the rows of ${labelOf(table)}`,
      "it writes rows inside a WITH",
    );
    model.forget(table, `an earlier step's writes to ${labelOf(table)} are not known`);
  }
  await scope.deferred.follow(scope, effect);
  await checkQuery(scope, effect);
  await checkSchemaChange(scope, effect);
  await judgeClients(scope, effect, end);
  return judgeWork(scope, effect, written);
}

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

/** A lock lasts until its transaction ends, so it is held for every step that follows it. */
function addDurations(transaction: Judged[]): void {
  const remainingMs = (from: number): number =>
    Math.round(transaction.slice(from).reduce((sum, step) => sum + step.estimatedMs, 0));
  for (const [index, { locks, hazards }] of transaction.entries()) {
    for (const lock of locks)
      Object.assign(lock, {
        heldForSteps: transaction.length - index - 1,
        estimatedHeldMs: remainingMs(index),
      });
    for (const hazard of hazards.filter(
      ({ kind }) => kind === "rewrite" || kind === "blocking-scan",
    )) {
      const since = transaction.findIndex((step) =>
        step.locks.some(({ table, blocks }) => table === hazard.table && blocks !== "nothing"),
      );
      hazard.estimatedBlockingMs = remainingMs(since === -1 ? index : Math.min(since, index));
    }
  }
}

function mayTouch({ locks, scanned, doubt }: Effect, { tables }: Catalog): boolean {
  const isUnseen = scanned === undefined || doubt !== undefined;
  return isUnseen ? tables.size > 0 : [...locks.keys()].some((id) => tables.has(id));
}

function failureHazard(
  { node }: ParsedStatement,
  { message, detail, hint }: NonNullable<RehearsedStep["error"]>,
  end: Catalog,
): Hazard {
  const table = findTable(end, relationOf(node));
  return {
    kind: "will-fail",
    table: table ? labelOf(table) : null,
    message: [`Fails on this schema: ${message}.`, detail].filter(Boolean).join(" "),
    fix: comment(hint ?? "Correct the statement, or the schema it expects."),
  };
}

/** What carries over from one statement of a transaction to the next. */
interface OpenTransaction {
  statements: ParsedStatement[];
  held: Effect["locks"];
  deferred: DeferredChecks;
  /** The scope of the latest effect. Deferred constraints are checked in it at the commit. */
  scope?: ImpactScope;
}

/** Follows a plan's transactions in order, since each works on the rows that the last one left. */
class Judge {
  readonly judged = new Map<ParsedStatement, Judged>();
  private readonly model: RowsModel;
  /** The schema at the end of the plan. */
  private readonly end: Catalog;
  /** Until a step touches a table of the target, new tables hold only what the plan wrote. */
  private touchedTarget = false;

  constructor(
    private readonly rehearsal: Rehearsal,
    private readonly probe: Probe,
    private readonly target: TargetFacts,
    private readonly holders: LockHolder[],
  ) {
    const effects = [...rehearsal.steps.values()].flatMap((step) => step.effects);
    this.model = new RowsModel(rehearsal);
    this.end = effects.at(-1)?.after ?? rehearsal.start;
  }

  async judgeTransaction(statements: ParsedStatement[]): Promise<void> {
    const open: OpenTransaction = { statements, held: new Map(), deferred: new DeferredChecks() };
    for (const statement of statements) {
      const step = this.rehearsal.steps.get(statement);
      if (step) this.judged.set(statement, await this.judgeStep(statement, step, open));
    }
    if (open.scope) await open.deferred.commit(open.scope);
    addDurations(statements.flatMap((statement) => this.judged.get(statement) ?? []));
  }

  private startReport({ node, sql }: ParsedStatement, effects: Effect[]): Report {
    const { start } = this.rehearsal;
    const report = new Report();
    if ("DoStmt" in node && CATCHES_EVERYTHING.test(sql))
      report.mayNotFail = "the block's exception handler catches it";
    this.touchedTarget ||= effects.some((effect) => mayTouch(effect, start));
    if (!this.touchedTarget) report.isUnaffected = (table) => !table || !start.tables.has(table.id);
    return report;
  }

  private async judgeStep(
    statement: ParsedStatement,
    { effects, error, leftovers }: RehearsedStep,
    open: OpenTransaction,
  ): Promise<Judged> {
    const { model, probe, target, end } = this;
    const { start } = this.rehearsal;
    const { deferred } = open;
    const step = { statement, transaction: open.statements };
    const report = this.startReport(statement, effects);
    const impacts: Impact[] = [];
    for (const effect of effects) {
      open.scope = { model, probe, target, report, deferred, catalog: effect.after, step };
      impacts.push(await judgeEffect(open.scope, effect, end));
    }
    if (error) report.hazards.push(failureHazard(statement, error, end));
    report.hazards.push(...leftoverHazards(statement, leftovers));

    const locks = locksOf(effects, open.held, start, statement);
    open.held = effects.at(-1)?.locks ?? open.held;
    reportWaits(report, locks, this.holders, start);
    return {
      locks: locks.map(({ id: _id, ...lock }) => lock),
      rewrites: [...new Set(impacts.flatMap((impact) => impact.rewrites))],
      scans: [...new Set(impacts.flatMap((impact) => impact.scans))],
      hazards: report.hazards,
      estimatedMs: impacts.reduce((sum, impact) => sum + impact.estimatedMs, 0),
    };
  }
}

/** Works out what each rehearsed step would do, given the target's rows, sizes and sessions. */
export async function judgeRehearsal(
  rehearsal: Rehearsal,
  transactions: ParsedStatement[][],
  probe: Probe,
  target: TargetFacts,
): Promise<Map<ParsedStatement, Judged>> {
  const judge = new Judge(rehearsal, probe, target, await target.lockHolders());
  for (const statements of transactions) await judge.judgeTransaction(statements);
  return judge.judged;
}
