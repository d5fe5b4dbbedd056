import { StudioError } from "../../../errors";
import type { CellMap, Row } from "../../table-types";
import type { PostgresColumn } from "../catalog/column-types";
import { columnNamed, type Relation } from "../catalog/relation";
import type { Session } from "../connection/session";
import { type Bind, buildStatement, OWN_QUERY, quoteName, quoteTable } from "../sql";
import { equals, stillHolds } from "./expressions";

/** Selects the row that a key names. A table without a key is matched by the exact values given. */
export function keyCondition(relation: Relation, key: CellMap, bind: Bind): string {
  const hasKey = relation.uniqueKeys.length > 0;
  const match = hasKey ? equals : stillHolds;
  const conditions = [...key].map(([name, value]) => match(columnNamed(relation, name), value, bind));
  const identifies = relation.uniqueKeys.some((columns) => columns.every((column) => key.has(column.name)));
  if (hasKey ? identifies : key.size > 0) return conditions.join(" AND ");
  throw new StudioError({
    code: "invalid_input",
    message: `The key does not identify one row of ${quoteTable(relation)}.`,
    why: hasKey ? "It leaves out a column of the table's key." : "It is empty.",
    fix: hasKey ? `Give ${relation.key.map((column) => column.name).join(" and ")}.` : "Give the row's current values.",
  });
}

export async function readByKey(
  session: Session,
  relation: Relation,
  key: CellMap,
  columns: PostgresColumn[] = relation.columns,
): Promise<Row | null> {
  const list = columns.map((column) => quoteName(column.name)).join(", ");
  const { sql, parameters } = buildStatement(
    (bind) =>
      `SELECT ${OWN_QUERY} ${list} FROM ${quoteTable(relation)} WHERE ${keyCondition(relation, key, bind)} LIMIT 1`,
  );
  return (await session.run(sql, parameters)).rows[0] ?? null;
}
