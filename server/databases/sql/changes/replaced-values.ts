import type { CellMap, Change, Row } from "../../../../contracts/tables";
import { columnNamed } from "../column-named";
import type { Bind } from "../dialect";
import type { SqlResult } from "../driver";
import type { Interceptor } from "../introspector";
import type { OpenTable, TableSyntax } from "../roles";
import { equals } from "../rows/conditions";
import type { SqlTable } from "../table";
import { checkList, checkRow, failedChecks } from "./checks";

/**
 * The columns in which a trigger could replace what was sent. Under a rule or a policy, asking for
 * the row back would make a good statement fail.
 */
export function columnsToCheck(
  target: TableSyntax,
  change: Change,
  interceptors: Interceptor[],
): string[] {
  const hasOnlyTriggers =
    interceptors.length > 0 && interceptors.every(({ kind }) => kind === "trigger");
  if (!hasOnlyTriggers || target.table.hasRowSecurity || change.op === "delete") return [];
  return [...change.values.keys()].filter((name) => {
    const { traits, kind } = columnNamed(target, name);
    return traits.ordered || kind === "json";
  });
}

function holdsSent(target: TableSyntax, change: Change, names: string[], bind: Bind): string[] {
  return names.map((name) =>
    equals(target.dialect, columnNamed(target, name), change.values.get(name) ?? null, bind),
  );
}

/** Has the statement itself say whether each column holds what was sent, where it can. */
export function returningClause(
  target: TableSyntax,
  change: Change,
  names: string[],
  alsoReturned: string[],
  bind: Bind,
): string {
  const { dialect } = target;
  if (names.length + alsoReturned.length === 0 || !dialect.hasReturning) return "";
  const checks = names.length > 0 ? [checkList(holdsSent(target, change, names, bind))] : [];
  return `\nRETURNING ${[...checks, ...alsoReturned.map((name) => dialect.quoteName(name))].join(", ")}`;
}

/** A key that names the row once it is written, if all of one is known. */
export function keyAfter(table: SqlTable, change: Change, result: SqlResult): CellMap | undefined {
  const known: CellMap = new Map([...change.key, ...change.values]);
  for (const name of change.defaults) known.delete(name);
  const isKnown = ({ name }: { name: string }): boolean => typeof known.get(name) === "string";
  const [first] = table.key;
  if (result.generatedKey !== undefined && first && table.key.length === 1 && !isKnown(first))
    known.set(first.name, result.generatedKey);
  const key = table.uniqueKeys.find((columns) => columns.every(isKnown));
  return key && new Map(key.map(({ name }) => [name, known.get(name) ?? null]));
}

async function readBack(
  target: OpenTable,
  change: Change,
  names: string[],
  result: SqlResult,
): Promise<Row | undefined> {
  const key = keyAfter(target.table, change, result);
  return key && checkRow(target, key, (bind) => holdsSent(target, change, names, bind));
}

/** After a change has run, says where a trigger replaced a value, or that this is not known. */
export async function replacementWarnings(
  target: OpenTable,
  change: Change,
  names: string[],
  result: SqlResult,
): Promise<string[]> {
  if (names.length === 0) return [];
  const { dialect } = target;
  const answers = dialect.hasReturning
    ? result.rows[0]
    : await readBack(target, change, names, result);
  if (!answers)
    return [
      `A trigger may have stored other values than those given. The row could not be found again after the ${change.op}, so this was not checked.`,
    ];
  return failedChecks(names, answers).map(
    (name) => `A trigger stored another value in ${dialect.quoteName(name)} than the one given.`,
  );
}
