import { quoteName, quoteTable } from "../../sql";
import { type ColumnShape, labelOf, type TableShape } from "../rehearsal/shapes";
import { parseExpression } from "../syntax";
import type { Rows } from "./model";
import { findFailures, findOffenders } from "./offenders";
import { comment, counted } from "./report";
import { misfitOf } from "./rules";
import type { Scope } from "./scope";
import { type Draw, isSequenceCall, sequenceValues } from "./sequences";

/** What a column's default gives. */
export async function defaultOf(scope: Scope, column: ColumnShape, draw: Draw): Promise<string> {
  const node = column.default === null ? undefined : await parseExpression(column.default);
  if (column.identity || (node && isSequenceCall(node)))
    return sequenceValues(scope, column, node, draw);
  return node ? scope.model.expression(node, scope.catalog) : "NULL";
}

/** Reports the values that a column cannot take. Returns whether it takes them all. */
export async function checkValues(
  scope: Scope,
  rows: Rows,
  column: ColumnShape,
  value: string,
  show: string[],
  alias = "t",
): Promise<boolean> {
  const { report, model, table } = scope;
  const place = `${labelOf(table)}.${column.name}`;
  const fix = comment(
    "Correct those values first, or give the conversion a USING that copes with them.",
  );
  const failure = await findFailures(
    scope,
    { rows, show, alias },
    `${value}::${model.typeOf(column)}`,
  );
  if (failure) {
    const subject = failure.evidence ? counted(failure.evidence, "value", "values") : "Some values";
    report.failure(
      table,
      `${subject} of ${place} cannot become ${column.type}`,
      failure.message,
      fix,
      failure.evidence,
    );
    report.hasMisfits = true;
    return false;
  }
  const misfit = misfitOf(scope, column, value);
  const evidence =
    misfit && (await findOffenders(scope, { rows, alias, where: misfit, show: [value] }));
  if (evidence)
    report.add(
      "will-fail",
      table,
      `${counted(evidence, "value", "values")} of ${place} ${evidence.count === 1 ? "does" : "do"} not fit ${column.type}.`,
      fix,
      { evidence },
    );
  report.hasMisfits ||= Boolean(evidence);
  return !evidence;
}

export function backupOf(table: TableShape, column?: string): string {
  const key =
    table.rules.find(({ constraint }) => constraint?.startsWith("PRIMARY KEY"))?.keys ?? [];
  const copy = quoteTable({
    schema: table.schema,
    table: [table.table, column, "backup"].filter(Boolean).join("_"),
  });
  const list =
    column === undefined || key.length === 0
      ? "*"
      : [
          ...key.filter((name) => name !== column && name !== quoteName(column)),
          quoteName(column),
        ].join(", ");
  return `CREATE TABLE ${copy} AS SELECT ${list} FROM ${quoteTable(table)};`;
}
