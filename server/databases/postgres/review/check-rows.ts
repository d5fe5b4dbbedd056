// Without data, read-only queries on the target stand in for running the plan on its rows.
import type { Hazard } from "../../../../contracts/review";
import type { ParsedStatement } from "../migrations/parse-script";
import { kindOf } from "../scratch/replay";
import { checkSchemaChange } from "./data/ddl";
import { DeferredChecks } from "./data/deferred";
import { RowsModel } from "./data/model";
import type { Probe } from "./data/probe";
import { checkQuery } from "./data/queries";
import { comment, Report } from "./data/report";
import type { StepScope } from "./data/scope";
import { checkWrite, forgetWrite } from "./data/writes";
import { type Effect, isAboutRows } from "./rehearsal/observe";
import type { Rehearsal } from "./rehearsal/rehearse";
import type { RehearsedStep } from "./rehearsal/rehearser";
import { type Catalog, findTable } from "./rehearsal/shapes";
import { findAll, relationOf } from "./syntax";

const SKIPS_CONSTRAINTS = /\bsession_replication_role\b|\bdisable\s+trigger\s+all\b/i;
const UNFOLLOWED_STEP = "a step that could not be checked prevents it";

/** Whether a step may change any table in a way that the checks do not see. */
function hidesWrites(
  { node, sql }: ParsedStatement,
  { effects, isLeftOut }: RehearsedStep,
): boolean {
  if (/^(Execute|Explain)Stmt$/.test(kindOf(node)) || SKIPS_CONSTRAINTS.test(sql)) return true;
  return !isLeftOut && effects.some(({ doubt }) => doubt && !doubt.tableId);
}

/** Such a statement fills a scratch table from the empty ones, as with a count of 0. */
function derivesRows({ node }: ParsedStatement): boolean {
  if ("RefreshMatViewStmt" in node) return true;
  const creates =
    "CreateTableAsStmt" in node || ("SelectStmt" in node && node.SelectStmt.intoClause);
  return Boolean(creates) && findAll(node, "RangeVar").length > 0;
}

/** Follows a plan's steps in order, since each works on the rows that the last one left. */
class RowChecks {
  readonly found = new Map<ParsedStatement, Hazard[]>();
  private readonly model: RowsModel;
  private catalog: Catalog;
  private hasDerivedRows = false;
  /** With real rows, an earlier block may leave another schema than it did here. */
  private isSchemaInDoubt = false;

  constructor(
    private readonly rehearsal: Rehearsal,
    private readonly probe: Probe,
  ) {
    this.model = new RowsModel(rehearsal);
    this.catalog = rehearsal.start;
  }

  async checkTransaction(statements: ParsedStatement[]): Promise<void> {
    const deferred = new DeferredChecks();
    for (const statement of statements) {
      const step = this.rehearsal.steps.get(statement);
      if (step) await this.checkStep(statement, step, deferred);
    }
    await deferred.commit(this.scopeOf(new Report(), deferred));
  }

  private scopeOf(report: Report, deferred: DeferredChecks): StepScope {
    const { model, probe, catalog } = this;
    return { model, probe, catalog, report, deferred, written: new Map() };
  }

  private async checkStep(
    statement: ParsedStatement,
    step: RehearsedStep,
    deferred: DeferredChecks,
  ): Promise<void> {
    const { model } = this;
    const report = new Report();
    this.found.set(statement, report.hazards);
    if (!step.hadItsRows) {
      if (hidesWrites(statement, step)) model.mayNotFail ??= UNFOLLOWED_STEP;
      this.hasDerivedRows ||= derivesRows(statement);
      this.isSchemaInDoubt ||= step.effects.some(({ doubt }) => doubt?.mayChangeSchema);
    }
    for (const effect of step.effects) {
      this.catalog = effect.after;
      this.probe.settings = effect.before;
      const scope = this.scopeOf(report, deferred);
      report.mayNotFail = effect.isCaught
        ? "the block's exception handler catches it"
        : model.mayNotFail;
      if (!step.hadItsRows) await followRows(scope, effect);
      await checkSchemaChange(scope, effect, step.hadItsRows);
      effect.written ??= scope.written;
    }
    if (step.error) this.reportError(report, statement, step.error);
  }

  private reportError(
    report: Report,
    { node }: ParsedStatement,
    error: NonNullable<RehearsedStep["error"]>,
  ): void {
    const { message, detail, hint } = error;
    const mayComeFromEmptyTables =
      this.isSchemaInDoubt || (this.hasDerivedRows && isAboutRows(error));
    report.mayNotFail = mayComeFromEmptyTables
      ? "the rehearsal's empty tables are the cause"
      : undefined;
    report.add(
      "will-fail",
      findTable(this.catalog, relationOf(node)),
      [`Fails on this schema: ${message}.`, detail].filter(Boolean).join(" "),
      comment(hint ?? "Correct the statement, or the schema it expects."),
    );
  }
}

async function followRows(scope: StepScope, effect: Effect): Promise<void> {
  const { doubt, before } = effect;
  if (doubt) {
    const table = before.tables.get(doubt.tableId ?? "");
    scope.report.unchecked(table, "all that this step does", doubt.reason);
    if (table) forgetWrite(scope, table);
  }
  await checkWrite(scope, effect);
  await scope.deferred.follow(scope, effect);
  await checkQuery(scope, effect);
}

/**
 * The failures, losses and open questions of each step. It also notes on each effect how many rows
 * it writes.
 */
export async function checkRows(
  rehearsal: Rehearsal,
  transactions: ParsedStatement[][],
  probe: Probe,
): Promise<Map<ParsedStatement, Hazard[]>> {
  const checks = new RowChecks(rehearsal, probe);
  for (const statements of transactions) await checks.checkTransaction(statements);
  return checks.found;
}
