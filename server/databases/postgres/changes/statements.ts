import type { Change } from "../../../../contracts/tables";
import { isStudioError, StudioError, withDetails } from "../../../base/errors";
import { columnNamed, type Relation } from "../catalog/relation";
import { assertNoServerLock } from "../catalog/server-lock";
import { stillHolds } from "../rows/expressions";
import { keyCondition } from "../rows/read-by-keys";
import { type Bind, quoteName, quoteTable, quoteValue } from "../sql";

function writableName(relation: Relation, name: string): string {
  if (!columnNamed(relation, name).generated) return quoteName(name);
  throw new StudioError({
    code: "not_editable",
    message: `${quoteName(name)} is a generated column.`,
    why: "PostgreSQL computes its value.",
    fix: "Leave it out of the change.",
    details: { columns: [name] },
  });
}

/**
 * Only the columns that the change names are written, so no other value can be altered on the way.
 */
function assignments(
  relation: Relation,
  change: Change,
  bind: Bind,
): [column: string, value: string][] {
  return [
    ...[...change.values].map(([name, value]): [string, string] => [
      writableName(relation, name),
      bind(value),
    ]),
    ...change.defaults.map((name): [string, string] => [writableName(relation, name), "DEFAULT"]),
  ];
}

/** The conflict check is part of the statement, so nothing can slip in between check and write. */
function rowCondition(relation: Relation, change: Change, bind: Bind): string {
  const key = keyCondition(relation, change.key, bind);
  const checks = [...change.expected]
    .filter(([name, value]) => change.key.get(name) !== value)
    .map(([name, value]) => stillHolds(columnNamed(relation, name), value, bind));
  return [key, ...checks].join("\n  AND ");
}

export function changeSql(relation: Relation, change: Change, bind: Bind): string {
  const table = quoteTable(relation);
  if (change.op === "delete")
    return `DELETE FROM ${table}\nWHERE ${rowCondition(relation, change, bind)}`;
  const assigned = assignments(relation, change, bind);
  if (change.op === "update") {
    const list = assigned.map(([column, value]) => `${column} = ${value}`).join(", ");
    return `UPDATE ${table}\nSET ${list}\nWHERE ${rowCondition(relation, change, bind)}`;
  }
  if (assigned.length === 0) return `INSERT INTO ${table} DEFAULT VALUES`;
  const columns = assigned.map(([column]) => column).join(", ");
  return `INSERT INTO ${table} (${columns})\nVALUES (${assigned.map(([, value]) => value).join(", ")})`;
}

export function assertEditable(relation: Relation): void {
  assertNoServerLock(relation.serverLock);
  if (!relation.lockedReason) return;
  throw new StudioError({
    code: "not_editable",
    message: `${quoteTable(relation)} cannot be edited.`,
    why: relation.lockedReason,
    fix: "Edit an ordinary table, as a role that may write to it.",
  });
}

/** Writes each change with the given writer. An invalid one is reported with its index. */
export function writeChanges<T>(changes: Change[], write: (change: Change) => T): T[] {
  return changes.map((change, index) => {
    try {
      return write(change);
    } catch (error) {
      throw isStudioError(error) ? withDetails(error, { change: index }) : error;
    }
  });
}

/** The statements that a commit runs, with literals in place of their parameters. */
export function previewStatements(relation: Relation, changes: Change[]): string[] {
  return writeChanges(changes, (change) => `${changeSql(relation, change, quoteValue)};`);
}
