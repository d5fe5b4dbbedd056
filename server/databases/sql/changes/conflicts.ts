import type { Cell, Change } from "../../../../contracts/tables";
import { ROW_TABLE } from "../../../../lib/row-keys";
import { StudioError } from "../../../base/errors";
import { columnNamed } from "../column-named";
import type { Interceptor } from "../introspector";
import type { OpenTable, TableSyntax } from "../roles";
import { stillHolds } from "../rows/conditions";
import { readByKey } from "../rows/read-by-keys";
import { checkRow, failedChecks } from "./checks";
import { swallowedError } from "./interceptors";

function goneError({ table }: TableSyntax): StudioError {
  return new StudioError({
    code: "conflict",
    message: "The row is no longer there.",
    why: `Someone else deleted it, or changed ${table.key.length ? "its key" : "it"}, after you loaded it.`,
    fix: "Drop this change or insert the row again. Nothing was stored.",
    details: { current: null },
  });
}

async function changedError(
  target: OpenTable,
  change: Change,
  columns: string[],
): Promise<StudioError> {
  const seen = [...change.expected.keys()].map((name) => columnNamed(target, name));
  const stored = await readByKey(target, change.key, seen);
  const current =
    stored && seen.map(({ name }, index): [string, Cell] => [name, stored[index] ?? null]);
  const names = columns.map((name) => target.dialect.quoteName(name)).join(", ");
  return new StudioError({
    code: "conflict",
    message: "The row was changed by someone else.",
    why: `${names} no longer holds the value that you loaded.`,
    fix: "Compare the two values, then keep yours or take theirs. Nothing was stored.",
    details: { columns, current },
  });
}

/** Finds out why a statement matched no row: gone, changed, or silently skipped. */
export async function explainMiss(
  target: OpenTable,
  change: Change,
  interceptors: Interceptor[],
): Promise<StudioError> {
  if (change.op === "insert") return swallowedError(target, interceptors);
  const answers = await checkRow(target, change.key, (bind) =>
    [...change.expected].map(([name, value]) =>
      stillHolds(target.dialect, columnNamed(target, name), value, bind),
    ),
  );
  if (!answers) return goneError(target);
  const columns = failedChecks([...change.expected.keys()], answers);
  if (columns.length === 0) return swallowedError(target, interceptors);
  return changedError(target, change, columns);
}

export function ambiguousError(
  target: TableSyntax,
  change: Change,
  interceptors: Interceptor[],
  matched: number,
): StudioError {
  if (interceptors.some(({ kind }) => kind === "rule")) return swallowedError(target, interceptors);
  const table = target.dialect.quoteTable(target.table);
  const error = {
    code: "ambiguous_row",
    message: `The change matches ${matched} rows, not one.`,
  } as const;
  if (!target.table.inherited)
    return new StudioError({
      ...error,
      why: `${table} has no key, and these rows cannot be told apart by their values.`,
      fix: "Give the table a primary key or a unique NOT NULL column. Nothing was stored.",
    });
  const advice = change.key.has(ROW_TABLE)
    ? "Edit the row in the table that stores it, which may have more columns or a key."
    : `Add "${ROW_TABLE}" to the key, with the row's entry in the page's rowTables.`;
  return new StudioError({
    ...error,
    why: `Other tables inherit from ${table}, and its key does not keep them from repeating a row.`,
    fix: `${advice} Nothing was stored.`,
  });
}
