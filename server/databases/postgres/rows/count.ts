import type { RowCount, RowSelection } from "../../../../contracts/tables";
import type { Relation } from "../catalog/relation";
import type { Session } from "../connection/session";
import { buildStatement, quoteTable, whereClause } from "../sql";
import { selectionConditions } from "./filters";

/** The estimate is the planner's: it reads no rows, and works for views and filters alike. */
export async function countRows(
  session: Session,
  relation: Relation,
  selection: RowSelection,
  exact: boolean,
): Promise<RowCount> {
  const { sql: source, parameters } = buildStatement(
    (bind) =>
      `FROM ${quoteTable(relation)}${whereClause(selectionConditions(relation, selection, bind))}`,
  );
  if (exact)
    return { count: (await session.value(`SELECT count(*) ${source}`, parameters)) ?? "0", exact };
  const plan = await session.value(`EXPLAIN (FORMAT JSON) SELECT ${source}`, parameters);
  const [{ Plan }] = JSON.parse(plan ?? "") as [{ Plan: { "Plan Rows": number } }];
  return { count: BigInt(Math.round(Plan["Plan Rows"])).toString(), exact };
}
