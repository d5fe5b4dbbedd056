import type { Undo } from "@/contracts/audit";
import type { Cell, ChangeInput } from "@/contracts/tables";
import { ROW_TABLE } from "@/lib/row-keys";
import { DEFAULT, type Draft, type Field, type GridRow, keyOf, pairsOf } from "../model";

export interface StagedRow {
  op: "insert" | "update" | "delete";
  key: [string, Cell][];
  values: ReadonlyMap<string, Draft>;
  /** What the user saw. The commit fails if the database no longer holds it. */
  expected: ReadonlyMap<string, Cell>;
}

/** By row id, in the order in which the changes will run. */
export type Staged = ReadonlyMap<string, StagedRow>;

export interface CellEdit {
  /** With whole values: a shortened one must not become what is expected. */
  row: GridRow;
  field: Field;
  value: Draft;
}

export function draftOf(staged: StagedRow | undefined, row: GridRow, field: Field): Draft {
  const edited = staged?.values.get(field.name);
  if (edited !== undefined) return edited;
  if (!row.isNew) return row.cells[field.index] ?? null;
  return field.default === null && !field.generated ? null : DEFAULT;
}

function untouched(row: GridRow, identity: Field[]): StagedRow {
  return {
    op: row.isNew ? "insert" : "update",
    key: row.isNew ? [] : keyOf(row, identity),
    values: new Map(),
    expected: new Map(),
  };
}

function withEdit(entry: StagedRow, { row, field, value }: CellEdit): StagedRow {
  const values = new Map(entry.values).set(field.name, value);
  if (entry.op === "insert") return { ...entry, values };
  const expected = new Map(entry.expected);
  // The first value seen stays the expected one, even if a reload has since brought a newer.
  if (!expected.has(field.name)) expected.set(field.name, row.cells[field.index] ?? null);
  if (value === expected.get(field.name)) {
    values.delete(field.name);
    expected.delete(field.name);
  }
  return { ...entry, values, expected };
}

export function editCells(staged: Staged, identity: Field[], edits: CellEdit[]): Staged {
  const next = new Map(staged);
  for (const edit of edits) {
    const { id } = edit.row;
    const entry = next.get(id) ?? untouched(edit.row, identity);
    if (entry.op === "delete") continue;
    const edited = withEdit(entry, edit);
    if (edited.op === "update" && edited.values.size === 0) next.delete(id);
    else next.set(id, edited);
  }
  return next;
}

let newRows = 0;

export function newRow(): GridRow {
  return { id: `new-${++newRows}`, cells: [], isNew: true };
}

export function insertRows(staged: Staged, rows: ReadonlyMap<string, Draft>[]): Staged {
  const next = new Map(staged);
  for (const values of rows)
    next.set(newRow().id, { op: "insert", key: [], values, expected: new Map() });
  return next;
}

export function deleteRows(
  staged: Staged,
  fields: Field[],
  identity: Field[],
  rows: GridRow[],
): Staged {
  const next = new Map(staged);
  for (const row of rows) {
    const seen = fields.filter(({ index, masked }) => !masked && !row.shortened?.includes(index));
    if (row.isNew) next.delete(row.id);
    else
      next.set(row.id, {
        op: "delete",
        key: keyOf(row, identity),
        values: new Map(),
        expected: new Map(pairsOf(row, seen)),
      });
  }
  return next;
}

export function revertRows(staged: Staged, ids: string[]): Staged {
  const next = new Map(staged);
  for (const id of ids) next.delete(id);
  return next;
}

/**
 * Settles a conflict in favour of the staged change: what the database holds now becomes what is
 * expected.
 */
export function keepMine(staged: Staged, id: string, current: [string, Cell][]): Staged {
  const entry = staged.get(id);
  return entry
    ? new Map(staged).set(id, { ...entry, expected: new Map([...entry.expected, ...current]) })
    : staged;
}

/** Settles a conflict in favour of the database. Edits to the row's other columns stay. */
export function takeTheirs(staged: Staged, id: string, columns: string[]): Staged {
  const entry = staged.get(id);
  const without = <T>(map: ReadonlyMap<string, T>): Map<string, T> =>
    new Map([...map].filter(([name]) => !columns.includes(name)));
  if (entry?.op !== "update" || columns.length === 0 || without(entry.values).size === 0)
    return revertRows(staged, [id]);
  return new Map(staged).set(id, {
    ...entry,
    values: without(entry.values),
    expected: without(entry.expected),
  });
}

/** Changes from elsewhere than the grid. Each gets the id that its row has once it is loaded. */
export function stagedFrom(changes: Undo["changes"]): Staged {
  const staged = new Map<string, StagedRow>();
  for (const { op, key, values, expected } of changes) {
    const cells = key.filter(([name]) => name !== ROW_TABLE).map(([, value]) => value);
    const id = JSON.stringify(cells) + (new Map(key).get(ROW_TABLE) ?? "");
    const row = { op, key, values: new Map(values), expected: new Map(expected) };
    staged.set(op === "insert" || staged.has(id) ? newRow().id : id, row);
  }
  return staged;
}

export function toChanges(staged: Staged): ChangeInput[] {
  return [...staged.values()].map(({ op, key, values, expected }) => ({
    op,
    key,
    values: [...values].filter((pair): pair is [string, Cell] => pair[1] !== DEFAULT),
    defaults: [...values].filter(([, value]) => value === DEFAULT).map(([name]) => name),
    expected: [...expected],
  }));
}
