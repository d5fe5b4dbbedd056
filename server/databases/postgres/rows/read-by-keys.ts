import type { Cell, CellMap, Row } from "../../../../contracts/tables";
import { digestIn, ROW_TABLE } from "../../../../lib/row-keys";
import { isStudioError, StudioError } from "../../../base/errors";
import type { PostgresColumn } from "../catalog/column-types";
import { columnNamed, type Relation } from "../catalog/relation";
import type { Session } from "../connection/session";
import { type Bind, OWN_QUERY, quoteTable } from "../sql";
import { equals, stillHolds } from "./expressions";
import { selectRows, wholeOutput } from "./select-rows";

/** The answer is held in memory whole, here and in the browser. */
const MAX_LOOKUP_MB = 128;

function entryCondition(relation: Relation, name: string, value: Cell, bind: Bind): string {
  if (name === ROW_TABLE && relation.hasRowAddress) return `${ROW_TABLE} = ${bind(value)}`;
  const match = relation.uniqueKeys.length > 0 && !digestIn(value) ? equals : stillHolds;
  return match(columnNamed(relation, name), value, bind);
}

/** Selects the row that a key names. A table without a key is matched by the exact values given. */
export function keyCondition(relation: Relation, key: CellMap, bind: Bind): string {
  const hasKey = relation.uniqueKeys.length > 0;
  const conditions = [...key].map(([name, value]) => entryCondition(relation, name, value, bind));
  const identifies = relation.uniqueKeys.some((columns) =>
    columns.every((column) => key.has(column.name)),
  );
  if (hasKey ? identifies : key.size > 0) return conditions.join(" AND ");
  throw new StudioError({
    code: "invalid_input",
    message: `The key does not identify one row of ${quoteTable(relation)}.`,
    why: hasKey ? "It leaves out a column of the table's key." : "It is empty.",
    fix: hasKey
      ? `Give ${relation.key.map((column) => column.name).join(" and ")}.`
      : "Give the row's current values.",
  });
}

function readMatches(
  session: Session,
  relation: Relation,
  key: CellMap,
  columns: PostgresColumn[],
  limit: number,
): Promise<Row[]> {
  return selectRows(
    session,
    relation.encoding,
    columns.map(wholeOutput),
    (list, bind) =>
      `SELECT ${OWN_QUERY} ${list} FROM ${quoteTable(relation)} WHERE ${keyCondition(relation, key, bind)} LIMIT ${limit}`,
  );
}

export async function readByKey(
  session: Session,
  relation: Relation,
  key: CellMap,
  columns: PostgresColumn[] = relation.columns,
): Promise<Row | null> {
  return (await readMatches(session, relation, key, columns, 1))[0] ?? null;
}

/**
 * A view can compute a long value differently on each read, as an aggregate without ORDER BY does.
 * Its row is then found by its other values, if only one row has them.
 */
async function findRow(session: Session, relation: Relation, key: CellMap): Promise<Row | null> {
  const row = await readByKey(session, relation, key);
  const plain: CellMap = new Map([...key].filter(([, value]) => !digestIn(value)));
  if (row || relation.kind !== "view" || plain.size === 0 || plain.size === key.size) return row;
  const [only, another] = await readMatches(session, relation, plain, relation.columns, 2);
  return only && !another ? only : null;
}

function lookupTooLargeError(): StudioError {
  return new StudioError({
    code: "too_large",
    message: "These values are too large to load whole.",
    why: `Up to ${MAX_LOOKUP_MB} MB of rows can be loaded at once.`,
    fix: "Select fewer rows, or export them, which has no such limit.",
  });
}

export async function readByKeys(
  session: Session,
  relation: Relation,
  keys: CellMap[],
): Promise<(Row | null)[]> {
  const rows: (Row | null)[] = [];
  let length = 0;
  for (const key of keys) {
    const row = await findRow(session, relation, key).catch((error: unknown) =>
      Promise.reject(isStudioError(error, "too_large") ? lookupTooLargeError() : error),
    );
    for (const cell of row ?? []) length += cell?.length ?? 0;
    if (length > MAX_LOOKUP_MB * 1024 * 1024) throw lookupTooLargeError();
    rows.push(row);
  }
  return rows;
}
