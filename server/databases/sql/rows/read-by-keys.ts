import type { CellMap, Row } from "../../../../contracts/tables";
import { digestIn } from "../../../../lib/row-keys";
import { isStudioError, StudioError } from "../../../base/errors";
import type { OpenTable } from "../roles";
import { OWN_QUERY } from "../statement";
import type { SqlColumn } from "../table";
import { keyCondition } from "./conditions";
import { selectRows } from "./select";

/** The answer is held in memory whole, here and in the browser. */
const MAX_LOOKUP_MB = 128;

function readMatches(
  target: OpenTable,
  key: CellMap,
  columns: SqlColumn[],
  limit: number,
): Promise<Row[]> {
  const { dialect, table } = target;
  const outputs = columns.map((column) => dialect.output(column));
  return selectRows(target, outputs, (list, bind) => {
    const source = `FROM ${dialect.quoteTable(table)} WHERE ${keyCondition(target, key, bind)}`;
    return `SELECT ${OWN_QUERY} ${list} ${source} LIMIT ${limit}`;
  });
}

export async function readByKey(
  target: OpenTable,
  key: CellMap,
  columns: SqlColumn[] = target.table.columns,
): Promise<Row | null> {
  return (await readMatches(target, key, columns, 1))[0] ?? null;
}

/**
 * A view can compute a long value differently on each read, as an aggregate without ORDER BY does.
 * Its row is then found by its other values, if only one row has them.
 */
async function findRow(target: OpenTable, key: CellMap): Promise<Row | null> {
  const row = await readByKey(target, key);
  const plain: CellMap = new Map([...key].filter(([, value]) => !digestIn(value)));
  if (row || target.table.kind !== "view" || plain.size === 0 || plain.size === key.size)
    return row;
  const [only, another] = await readMatches(target, plain, target.table.columns, 2);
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

export async function readByKeys(target: OpenTable, keys: CellMap[]): Promise<(Row | null)[]> {
  const rows: (Row | null)[] = [];
  let length = 0;
  for (const key of keys) {
    const row = await findRow(target, key).catch((error: unknown) =>
      Promise.reject(isStudioError(error, "too_large") ? lookupTooLargeError() : error),
    );
    for (const cell of row ?? []) length += cell?.length ?? 0;
    if (length > MAX_LOOKUP_MB * 1024 * 1024) throw lookupTooLargeError();
    rows.push(row);
  }
  return rows;
}
