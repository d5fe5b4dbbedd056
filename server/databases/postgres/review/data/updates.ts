import type { Node, UpdateStmt } from "libpg-query";
import type { ColumnShape } from "../rehearsal/shapes";
import { defaultOf } from "./columns";
import { TRUE, withMatches } from "./matches";
import { updateRows } from "./row-changes";
import type { Scope } from "./scope";
import { isSequenceCall, sequenceValues } from "./sequences";
import { columnsNamed } from "./written-rows";

/** What one column is set to, also in `SET (a, b) = (1, 2)`. */
function assignedValue(target: Node): Node {
  const given = ("ResTarget" in target && target.ResTarget.val) || TRUE;
  if (!("MultiAssignRef" in given)) return given;
  const { source, colno = 1 } = given.MultiAssignRef;
  return (source && "RowExpr" in source && source.RowExpr.args?.[colno - 1]) || given;
}

export async function followUpdate(scope: Scope, write: UpdateStmt): Promise<void> {
  const { targetList = [], whereClause, fromClause } = write;
  const columns = columnsNamed(scope.table, targetList);
  const stored = scope.model.rowsOf(scope.table);
  const draw = { stored, takers: whereClause || fromClause ? undefined : stored };
  const values: (Node | string)[] = [];
  for (const [index, value] of targetList.map(assignedValue).entries()) {
    const column = columns[index] as ColumnShape;
    if ("SetToDefault" in value) values.push(await defaultOf(scope, column, draw));
    else if (isSequenceCall(value)) values.push(await sequenceValues(scope, column, value, draw));
    else values.push(value);
  }
  await updateRows(scope, await withMatches(scope, write, values), columns);
}
