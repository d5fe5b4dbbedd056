// Reads back what a commit stored, inside its transaction. An undo expects to find exactly that.
import type { Cell, CellMap, Change, WrittenRow } from "../../../../contracts/tables";
import { isStudioError } from "../../../base/errors";
import type { SqlResult } from "../driver";
import type { Interceptor } from "../introspector";
import type { OpenTable } from "../roles";
import { readByKey } from "../rows/read-by-keys";
import { keyAfter } from "./replaced-values";

function isReadable({ introspector, table }: OpenTable): boolean {
  try {
    introspector.assertReadable?.(table);
    return true;
  } catch {
    return false;
  }
}

/** The key columns to ask an INSERT for. Under a rule or a policy, asking could make it fail. */
export function keyToReturn(
  target: OpenTable,
  { op, values }: Change,
  interceptors: Interceptor[],
): string[] {
  const { dialect, table } = target;
  const names = table.key.map(({ name }) => name);
  if (op !== "insert" || !dialect.hasReturning || table.hasRowSecurity) return [];
  if (names.every((name) => typeof values.get(name) === "string")) return [];
  return interceptors.every(({ kind }) => kind === "trigger") && isReadable(target) ? names : [];
}

/** `returned` names the last cells of the statement's result. */
export function writtenKey(
  { table }: OpenTable,
  change: Change,
  result: SqlResult,
  returned: string[],
): CellMap | undefined {
  if (change.op === "delete") return undefined;
  const cells = result.rows[0]?.slice(-returned.length) ?? [];
  if (returned.length > 0) return new Map(returned.map((name, at) => [name, cells[at] ?? null]));
  return keyAfter(table, change, result);
}

async function readWritten(target: OpenTable, change: Change, key: CellMap | undefined) {
  if (!key) return null;
  const isSet = (name: string): boolean =>
    change.op === "insert" || change.values.has(name) || change.defaults.includes(name);
  const { table } = target;
  const columns = table.columns.filter((one) => isSet(one.name) || table.key.includes(one));
  const row = await readByKey(target, key, columns);
  if (!row) return null;
  const cells = columns.map(({ name }, index): [string, Cell] => [name, row[index] ?? null]);
  const stored = new Map(cells);
  return {
    key: table.key.map(({ name }): [string, Cell] => [name, stored.get(name) ?? null]),
    values: cells.filter(([name]) => isSet(name)),
  };
}

/** Null for a row that is deleted, or cannot be found again. That never fails the commit. */
export async function readWrittenRows(
  target: OpenTable,
  changes: Change[],
  keys: (CellMap | undefined)[],
): Promise<(WrittenRow | null)[]> {
  const unknown = changes.map(() => null);
  if (!keys.some(Boolean) || !isReadable(target)) return unknown;
  try {
    return await target.session.attempt(async () => {
      const rows: (WrittenRow | null)[] = [];
      for (const [index, change] of changes.entries())
        rows.push(await readWritten(target, change, keys[index]));
      return rows;
    });
  } catch (error) {
    const isHarmless = ["missing_privilege", "invalid_value"] as const;
    if (isHarmless.some((code) => isStudioError(error, code))) return unknown;
    throw error;
  }
}
