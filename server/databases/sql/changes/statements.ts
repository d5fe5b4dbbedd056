import type { CellMap, Change } from "../../../../contracts/tables";
import { isStudioError, StudioError, withDetails } from "../../../base/errors";
import { columnNamed } from "../column-named";
import type { Bind } from "../dialect";
import type { TableSyntax } from "../roles";
import { keyCondition, stillHolds } from "../rows/conditions";
import { assertNoServerLock } from "../server-lock";
import type { SqlColumn } from "../table";

interface Assignment {
  name: string;
  value: string;
}

function writableColumn(target: TableSyntax, name: string): SqlColumn {
  const column = columnNamed(target, name);
  if (!column.generated) return column;
  throw new StudioError({
    code: "not_editable",
    message: `${target.dialect.quoteName(name)} is a generated column.`,
    why: `${target.dialect.name} computes its value.`,
    fix: "Leave it out of the change.",
    details: { columns: [name] },
  });
}

/** A view's DEFAULT can be NULL where its table has a default. Leaving a column out gives the table's. */
function defaultsToWrite({ table }: TableSyntax, { op, defaults }: Change): string[] {
  if (!table.base || defaults.length === 0) return defaults;
  if (op === "insert") return [];
  throw new StudioError({
    code: "not_editable",
    message: "A column cannot be reset to its default through a view.",
    why: "The view's default need not be that of its table.",
    fix: `Give the value, or reset the column in ${table.base.table}.`,
    details: { columns: defaults },
  });
}

/**
 * Only the columns that the change names are written, so no other value can be altered on the way.
 */
function assignments(target: TableSyntax, change: Change, bind: Bind): Assignment[] {
  const { dialect } = target;
  const given = [...change.values].map(([name, value]) => ({
    name: dialect.quoteName(name),
    value: dialect.input(writableColumn(target, name), value, bind),
  }));
  const reset = defaultsToWrite(target, change).map((name) => ({
    name: dialect.quoteName(name),
    value: dialect.defaultInput(writableColumn(target, name)),
  }));
  return [...given, ...reset];
}

/** The conflict check is part of the statement, so nothing can slip in between check and write. */
export function rowCondition(target: TableSyntax, change: Change, bind: Bind): string {
  const key = keyCondition(target, change.key, bind);
  const checks = [...change.expected]
    .filter(([name, value]) => change.key.get(name) !== value)
    .map(([name, value]) => stillHolds(target.dialect, columnNamed(target, name), value, bind));
  return [key, ...checks].join("\n  AND ");
}

export function verbFor({ dialect, table }: TableSyntax, verb: "INSERT" | "UPDATE"): string {
  const modifier = dialect.writeModifier?.(table);
  return modifier ? `${verb} ${modifier}` : verb;
}

export function changeSql(target: TableSyntax, change: Change, bind: Bind): string {
  const table = target.dialect.quoteTable(target.table);
  if (change.op === "delete")
    return `DELETE FROM ${table}\nWHERE ${rowCondition(target, change, bind)}`;
  const assigned = assignments(target, change, bind);
  if (change.op === "update") {
    const list = assigned.map(({ name, value }) => `${name} = ${value}`).join(", ");
    return `${verbFor(target, "UPDATE")} ${table}\nSET ${list}\nWHERE ${rowCondition(target, change, bind)}`;
  }
  const insert = verbFor(target, "INSERT");
  if (assigned.length === 0) return `${insert} INTO ${table} ${target.dialect.defaultRow}`;
  const names = assigned.map(({ name }) => name).join(", ");
  const values = assigned.map(({ value }) => value).join(", ");
  return `${insert} INTO ${table} (${names})\nVALUES (${values})`;
}

export function assertEditable({ dialect, table }: TableSyntax): void {
  assertNoServerLock(table.serverLock);
  if (!table.lockedReason) return;
  throw new StudioError({
    code: "not_editable",
    message: `${dialect.quoteTable(table)} cannot be edited.`,
    why: table.lockedReason,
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
export function previewStatements(target: TableSyntax, changes: Change[]): string[] {
  const asLiteral: Bind = (value) => target.dialect.quoteValue(value);
  return writeChanges(changes, (change) => `${changeSql(target, change, asLiteral)};`);
}

/** For the clipboard. Unlike a commit, it takes any table or view that can be read. */
export function insertStatements(target: TableSyntax, rows: CellMap[]): string[] {
  const none: CellMap = new Map();
  return previewStatements(
    target,
    rows.map((values) => ({ op: "insert", key: none, values, expected: none, defaults: [] })),
  );
}
