import type { RowCount, RowSelection } from "../../../../contracts/tables";
import type { OpenTable } from "../roles";
import { buildStatement, OWN_QUERY, whereClause } from "../statement";
import { selectionConditions } from "./filters";

/** Where the engine cannot estimate, the rows are counted even if `exact` was not asked for. */
export async function countRows(
  target: OpenTable,
  selection: RowSelection,
  exact: boolean,
): Promise<RowCount> {
  const { session, table, dialect, introspector } = target;
  const source = buildStatement(dialect, (bind) => {
    const where = whereClause(selectionConditions(target, selection, bind));
    return `FROM ${dialect.quoteTable(table)}${where}`;
  });
  const estimate = exact ? undefined : await introspector.estimateRows?.(session, table, source);
  if (estimate !== undefined) return { count: estimate, exact: false };
  const { rows } = await session.run(
    `SELECT ${OWN_QUERY} count(*) ${source.sql}`,
    source.parameters,
  );
  return { count: rows[0]?.[0] ?? "0", exact: true };
}
