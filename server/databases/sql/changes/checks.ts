import type { CellMap, Row } from "../../../../contracts/tables";
import type { Bind } from "../dialect";
import type { OpenTable } from "../roles";
import { keyCondition } from "../rows/conditions";
import { run } from "../rows/select";
import { OWN_QUERY } from "../statement";

/** A select list that answers each condition with a number, since engines spell true differently. */
export function checkList(conditions: string[]): string {
  return conditions.map((condition) => `CASE WHEN ${condition} THEN 1 ELSE 0 END`).join(", ");
}

/** Of the columns that a `checkList` asked about, those that failed. */
export function failedChecks(names: string[], answers: Row): string[] {
  return names.filter((_, index) => answers[index] !== "1");
}

/** Asks about the row that a key names. Undefined if there is no such row. */
export async function checkRow(
  target: OpenTable,
  key: CellMap,
  conditions: (bind: Bind) => string[],
): Promise<Row | undefined> {
  const table = target.dialect.quoteTable(target.table);
  const { rows } = await run(target, (bind) => {
    const list = checkList(conditions(bind)) || "1";
    return `SELECT ${OWN_QUERY} ${list} FROM ${table} WHERE ${keyCondition(target, key, bind)} LIMIT 1`;
  });
  return rows[0];
}
