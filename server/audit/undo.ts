// The reverse of a recorded row edit, as changes that go through the usual conflict checks.
import type { AuditEntry, AuditedChange, Undo } from "../../contracts/audit";
import type { Cell, Table, TableName, WrittenRow } from "../../contracts/tables";
import { StudioError } from "../base/errors";

type Pairs = [string, Cell][];
type Reverse = Undo["changes"][number];

export function cannotUndo(why: string, fix = "Make the change by hand."): StudioError {
  return new StudioError({ code: "not_editable", message: "This cannot be undone.", why, fix });
}

interface Recorded extends TableName {
  changes: AuditedChange[];
  written: (WrittenRow | null)[];
}

/** The changes of an entry that were stored. */
export function recordedEdit({ action, details, outcome }: AuditEntry): Recorded {
  if (action !== "rows.change")
    throw cannotUndo("Only edits made in the grid record the values from before.");
  const { schema, table, changes = [] } = details as Partial<Recorded>;
  const { applied = 0, written = [] } = (outcome?.details ?? {}) as Partial<Recorded> & {
    applied?: number;
  };
  if (!outcome || outcome.status === "unknown")
    throw cannotUndo("It is not known whether the edit was stored.", "Look at the rows.");
  const stored = outcome.status === "done" ? changes : changes.slice(0, applied);
  if (schema === undefined || table === undefined || stored.length === 0)
    throw cannotUndo("The edit stored nothing.", "There is nothing to do.");
  return { schema, table, changes: stored, written };
}

function assertColumnsExist(table: Table, isDocuments: boolean, pairs: Pairs): void {
  const [gone] = pairs.find(([name]) => !table.columns.some((one) => one.name === name)) ?? [];
  if (gone !== undefined && !isDocuments)
    throw cannotUndo(`${table.table} no longer has the column "${gone}".`);
}

/** What names the row after the change. Without a key, that is every column. */
function keyAfter(table: Table, change: AuditedChange, written: WrittenRow | null): Pairs {
  const after = new Map([...Object.entries(change.after ?? {}), ...(written?.values ?? [])]);
  const known = new Map([...Object.entries(change.key), ...after, ...(written?.key ?? [])]);
  const names = table.key.length > 0 ? table.key : table.columns.map(({ name }) => name);
  const isUnknown = (name: string): boolean =>
    !known.has(name) || (!written && change.defaults?.includes(name) === true);
  const missing = names.find(isUnknown);
  if (missing !== undefined)
    throw cannotUndo(`The database chose the row's "${missing}", and it was not recorded.`);
  const extra = Object.keys(change.key).filter((name) => !names.includes(name));
  return [...names, ...extra].map((name) => [name, known.get(name) ?? null]);
}

function reverseOf(table: Table, change: AuditedChange, written: WrittenRow | null): Reverse {
  const isWritable = ([name]: [string, Cell]): boolean =>
    !table.columns.some((column) => column.name === name && column.generated);
  const before = Object.entries(change.before ?? {});
  if (change.op === "delete")
    return { op: "insert", key: [], values: before.filter(isWritable), expected: [] };
  const key = keyAfter(table, change, written);
  const expected = written?.values ?? Object.entries(change.after ?? {});
  if (change.op === "insert") return { op: "delete", key, values: [], expected };
  const set = [...Object.keys(change.after ?? {}), ...(change.defaults ?? [])];
  const lost = set.find((name) => !before.some(([known]) => known === name));
  if (lost !== undefined) throw cannotUndo(`The earlier value of "${lost}" was not recorded.`);
  if (!set.every((name) => expected.some(([known]) => known === name)))
    throw cannotUndo("The default that the edit stored was not recorded, so it cannot be checked.");
  return { op: "update", key, values: before, expected };
}

function warningsOnDeletes(table: Table, deletes: AuditedChange[], isDocuments: boolean): string[] {
  const [first] = deletes;
  if (!first) return [];
  const reached = table.referencedBy.filter(({ onDelete }) => /^(cascade|set )/.test(onDelete));
  const renewed = table.columns.filter(
    ({ name, generated }) => generated && table.key.includes(name),
  );
  const unrecorded = table.columns.filter(
    ({ name, generated }) =>
      !generated && deletes.some(({ before }) => !Object.hasOwn(before ?? {}, name)),
  );
  return [
    ...reached.map(({ from }) => `What the delete did to rows of ${from.table} is not undone.`),
    ...renewed.map(
      ({ name }) => `A restored row gets a new ${name}, which the database generates.`,
    ),
    ...(isDocuments ? [] : unrecorded).map(
      ({ name }) => `The value of ${name} was not recorded, so a restored row gets its default.`,
    ),
  ];
}

export function reverseEdit(
  table: Table,
  { changes, written }: Recorded,
  isDocuments: boolean,
): Pick<Undo, "changes" | "warnings"> {
  const reversed = changes.map((change, index) => reverseOf(table, change, written[index] ?? null));
  for (const { values, expected } of reversed)
    assertColumnsExist(table, isDocuments, [...values, ...expected]);
  const deletes = changes.filter(({ op }) => op === "delete");
  return {
    changes: reversed.toReversed(),
    warnings: warningsOnDeletes(table, deletes, isDocuments),
  };
}
