import type { Effect } from "../rehearsal/observe";
import { findTable, labelOf } from "../rehearsal/shapes";
import { findAll, printStatement, wordsOf } from "../syntax";
import type { StepScope } from "./scope";

const HARMLESS_CALL = /^(count|sum|min|max|avg|bool_and|bool_or|every)$/;
const CAN_RAISE = ["A_Expr", "TypeCast", "SubLink"] as const;

/**
 * A SELECT that a migration uses as an assertion fails only on real rows. One that calls anything
 * else is not run on the target.
 */
export async function checkQuery(
  { model, report, probe }: StepScope,
  { node, before }: Effect,
): Promise<void> {
  if (
    !node ||
    !("SelectStmt" in node) ||
    node.SelectStmt.intoClause ||
    findAll(node, "LockingClause").length
  )
    return;
  const tables = findAll(node, "RangeVar").map((range) => findTable(before, range));
  const table = tables.find((shape) => shape && model.start.tables.has(shape.id));
  const isHarmless = findAll(node, "FuncCall").every(({ funcname }) =>
    HARMLESS_CALL.test(wordsOf(funcname).join(".")),
  );
  if (!table || !isHarmless || !CAN_RAISE.some((kind) => findAll(node, kind).length)) return;
  await report.check(table, `the query on ${labelOf(table)}`, async () =>
    probe.rows(
      model.complete(
        `SELECT count(q) FROM (${await printStatement(model.translate(node, before))}) q`,
      ),
    ),
  );
}
