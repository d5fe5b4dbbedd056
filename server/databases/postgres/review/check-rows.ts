// Without data, read-only queries on the target stand in for running the plan on its rows.
import type { Hazard } from "../../../../contracts/review";
import type { ParsedStatement } from "../migrations/parse-script";
import { writesRows } from "../scratch/replay";
import { checkSchemaChange } from "./data/ddl";
import { DeferredChecks } from "./data/deferred";
import { RowsModel } from "./data/model";
import type { Probe } from "./data/probe";
import { checkQuery } from "./data/queries";
import { comment, Report } from "./data/report";
import type { StepScope } from "./data/scope";
import { checkWrite } from "./data/writes";
import type { Effect } from "./rehearsal/observe";
import type { Rehearsal } from "./rehearsal/rehearse";
import type { RehearsedStep } from "./rehearsal/rehearser";
import { type Catalog, findTable, labelOf } from "./rehearsal/shapes";
import { findAll, relationOf } from "./syntax";

const CATCHES_EVERYTHING = /\bexception\b.*\bwhen\s+others\b/is;

async function checkEffect(scope: StepScope, effect: Effect): Promise<void> {
  const { model, report, probe } = scope;
  const { node, before, doubt } = effect;
  probe.settings = before;
  if (doubt) {
    const table = before.tables.get(doubt.tableId ?? "");
    report.unchecked(table, "all that this step does", doubt.reason);
    if (table) model.forget(table, `an earlier step's writes to ${labelOf(table)} are not known`);
  }
  if (node && writesRows(node)) await checkWrite(scope, effect);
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
  effect.written ??= scope.written;
}

function mayTouch({ locks, scanned, doubt }: Effect, { tables }: Catalog): boolean {
  const isUnseen = scanned === undefined || doubt !== undefined;
  return isUnseen ? tables.size > 0 : [...locks.keys()].some((id) => tables.has(id));
}

function reportError(
  report: Report,
  { node }: ParsedStatement,
  { message, detail, hint }: NonNullable<RehearsedStep["error"]>,
  catalog: Catalog,
): void {
  report.mayNotFail = undefined;
  report.add(
    "will-fail",
    findTable(catalog, relationOf(node)),
    [`Fails on this schema: ${message}.`, detail].filter(Boolean).join(" "),
    comment(hint ?? "Correct the statement, or the schema it expects."),
  );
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
  const { start, steps } = rehearsal;
  const model = new RowsModel(rehearsal);
  const found = new Map<ParsedStatement, Hazard[]>();
  let catalog = start;
  let touchedTarget = false;
  const scopeOf = (report: Report, deferred: DeferredChecks): StepScope => ({
    model,
    probe,
    report,
    deferred,
    catalog,
    written: new Map(),
  });
  async function checkStep(statement: ParsedStatement, deferred: DeferredChecks): Promise<void> {
    const { effects = [], error } = steps.get(statement) ?? {};
    const report = new Report();
    found.set(statement, report.hazards);
    if ("DoStmt" in statement.node && CATCHES_EVERYTHING.test(statement.sql))
      report.mayNotFail = "the block's exception handler catches it";
    touchedTarget ||= effects.some((effect) => mayTouch(effect, start));
    if (!touchedTarget) report.isUnaffected = (table) => !table || !start.tables.has(table.id);
    for (const effect of effects) {
      catalog = effect.after;
      await checkEffect(scopeOf(report, deferred), effect);
    }
    if (error) reportError(report, statement, error, catalog);
  }
  for (const statements of transactions) {
    const deferred = new DeferredChecks();
    for (const statement of statements) await checkStep(statement, deferred);
    await deferred.commit(scopeOf(new Report(), deferred));
  }
  return found;
}
