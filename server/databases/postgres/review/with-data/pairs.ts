// Sets a table's rows from before the plan beside those after it. Values are compared as text,
// since the old types may be gone. All of it is in temporary tables of the open transaction:
//   old_rows  the rows as they were copied, with column number 3 as `o3`
//   pairs     those that are gone or changed: `at` in old_rows, `new_at`, `is_gone`, and `n3`
import type { Session } from "../../connection/session";
import { quoteName, quoteTable, quoteValue } from "../../sql";
import { type Catalog, type ColumnShape, labelOf, type TableShape } from "../rehearsal/shapes";
import type { ColumnHistory, Course, TableHistory } from "./history";
import { type CopiedTable, copyInto, type Snapshot } from "./snapshot";
import { feed } from "./spool";

export interface Comparison {
  admin: Session;
  snapshot: Snapshot;
  course: Course;
  /** The id of a transaction that began after the rows were loaded, and before the plan ran. */
  loadedAt: string;
}

/** A column that has a counterpart at the end of the plan. */
export type Surviving = ColumnHistory & { now: ColumnShape };

export const oldName = ({ old }: ColumnHistory): string => `o${old.number}`;
export const newName = ({ old }: ColumnHistory): string => `n${old.number}`;

export function survives(column: ColumnHistory): column is Surviving {
  return column.now !== undefined;
}

/** The value as COPY writes it, which for some types is not what a cast to text gives. */
export function textOf({ name, baseName }: ColumnShape, alias = "t"): string {
  const value = `${alias}.${quoteName(name)}`;
  if (["text", "varchar", "int2", "int4", "int8", "uuid"].includes(baseName))
    return `${value}::text COLLATE "C"`;
  return `(CASE WHEN num_nonnulls(${value}) = 1 THEN concat(${value}) END) COLLATE "C"`;
}

/** Without the tables that inherit from it, which are compared by themselves. */
export function rowsOf(table: TableShape): string {
  return `${table.kind === "p" ? "" : "ONLY "}${quoteTable(table)}`;
}

export function partsOf({ members }: TableHistory, { tables }: Snapshot): CopiedTable[] {
  const labels = new Set(members.map(labelOf));
  return tables.filter((table) => table.rows > 0 && labels.has(labelOf(table)));
}

export function countCopied(history: TableHistory, snapshot: Snapshot): number {
  return partsOf(history, snapshot).reduce((sum, { rows }) => sum + rows, 0);
}

/** A condition on the row `t`: the plan wrote it. */
export function isWrittenSince(loadedAt: string): string {
  return `age(t.xmin) < age('${loadedAt}'::xid)`;
}

/** The primary key, or else a unique key without NULLs. Empty if there is neither. */
export function keyOf({ old, columns }: TableHistory): ColumnHistory[] {
  const keys = old.rules
    .filter((rule) => rule.kind === "unique" && rule.valid && !rule.condition)
    .map((rule) => ({
      isPrimary: rule.constraint?.startsWith("PRIMARY KEY") ?? false,
      parts: (rule.keys ?? []).map((key) =>
        columns.find(({ old }) => old.notNull && [old.name, quoteName(old.name)].includes(key)),
      ),
    }))
    .filter(({ parts }) => parts.every(Boolean));
  const key = keys.find(({ isPrimary }) => isPrimary) ?? keys[0];
  return key?.parts.flatMap((part) => part ?? []) ?? [];
}

/** An enum's label that was renamed is still the same value. */
function relabelling(column: ColumnHistory, start: Catalog, end: Catalog): string[] {
  const before = start.types.get(column.old.typeId)?.labels ?? [];
  const after = end.types.get(column.old.typeId)?.labels ?? before;
  if (before.every((label) => after.includes(label)) && before.length <= after.length) {
    const isReordered = before.length === after.length && before.join() !== after.join();
    if (!isReordered) return [];
  }
  const name = oldName(column);
  const rename = (value: string): string =>
    `(ARRAY[${after.map(quoteValue)}])[array_position(ARRAY[${before.map(quoteValue)}], ${value} COLLATE "default")]`;
  const renamed = column.old.isArray
    ? `ARRAY(SELECT ${rename("item")} FROM unnest(${name}::text[]) item)::text`
    : rename(name);
  return [`UPDATE old_rows SET ${name} = ${renamed} WHERE ${name} IS NOT NULL`];
}

export function isRelabelled(column: ColumnHistory, { start, end }: Course): boolean {
  return relabelling(column, start, end).length > 0;
}

/** `select` gives the rows that are wanted of each partition, or undefined for none. */
export async function loadOldRows(
  { admin, snapshot, course }: Comparison,
  history: TableHistory,
  select: (part: CopiedTable, index: number) => AsyncIterable<Buffer> | undefined,
): Promise<void> {
  const { columns } = history;
  await admin.run(
    `CREATE TEMP TABLE old_rows (${columns.map((column) => `${oldName(column)} text COLLATE "C"`)})`,
  );
  const names = new Map(columns.map((column) => [column.old.name, oldName(column)]));
  for (const [index, part] of partsOf(history, snapshot).entries()) {
    const list = part.columns.map((name) => names.get(name) ?? quoteName(name));
    const sql = copyInto("old_rows", list, `ENCODING ${quoteValue(snapshot.encoding)}`);
    const rows = select(part, index);
    if (rows) await feed(admin, sql, rows);
  }
  for (const sql of columns.flatMap((column) => relabelling(column, course.start, course.end)))
    await admin.run(sql);
}

/** Finds a row again, also in a partition. */
export const NEW_ADDRESS = "t.tableoid AS new_in, t.ctid AS new_at";

function newRows(now: TableShape, columns: Surviving[]): string {
  const values = columns.map((column) => `${textOf(column.now)} AS ${newName(column)}`);
  return `SELECT ${[NEW_ADDRESS, ...values]} FROM ${rowsOf(now)} t`;
}

function selectPairs(compared: Surviving[], joined: string): string {
  const differences = compared.map(
    (column) =>
      `(${oldName(column)} IS NOT NULL AND ${oldName(column)} IS DISTINCT FROM ${newName(column)})`,
  );
  const list = ["at, new_in, new_at, new_at IS NULL AS is_gone", ...compared.map(newName)];
  return `SELECT ${[...list, ...compared.map(oldName)]} FROM ${joined}
    WHERE ${["new_at IS NULL", ...differences].join(" OR ")}`;
}

function pairsByKey(now: TableShape, key: Surviving[], compared: Surviving[]): string {
  const on = key.map((column) => `${oldName(column)} = ${newName(column)}`).join(" AND ");
  const after = newRows(now, [...new Set([...key, ...compared])]);
  return selectPairs(
    compared,
    `(SELECT ctid AS at, * FROM old_rows) o LEFT JOIN (${after}) n ON ${on}`,
  );
}

/**
 * Without a key, rows that are the same on both sides are set aside first. The rest are paired by
 * the columns that cannot have changed, and then in their stored order, which most writes keep.
 */
function pairsByLikeness(now: TableShape, all: Surviving[], compared: Surviving[]): string {
  const stable = all.filter((column) => !compared.includes(column));
  const row = (names: string[]): string => `ARRAY[${names}]::text[]`;
  const numbered = (from: string, names: string[], order: string): string =>
    `SELECT *, ${row(names)} AS whole, row_number() OVER (PARTITION BY ${row(names)} ORDER BY ${order}) AS copy FROM (${from}) r`;
  const left = (own: string, other: string, names: string[], order: string): string =>
    `SELECT *, ${row(names)} AS stable, row_number() OVER (PARTITION BY ${row(names)} ORDER BY ${order}) AS place
     FROM ${own} a WHERE NOT EXISTS (SELECT FROM ${other} b WHERE b.whole = a.whole AND b.copy = a.copy)`;
  const oldLeft = left("o", "n", stable.map(oldName), "at");
  const newLeft = left("n", "o", stable.map(newName), "new_in, new_at");
  return `
    WITH o AS (${numbered("SELECT ctid AS at, * FROM old_rows", all.map(oldName), "at")}),
      n AS (${numbered(newRows(now, all), all.map(newName), "new_in, new_at")})
    ${selectPairs(compared, `(${oldLeft}) o LEFT JOIN (${newLeft}) n USING (stable, place)`)}`;
}

/** Where only UPDATEs ran and left the key alone, the rows that they did not write are the same. */
export function isOnlyUpdated(history: TableHistory, course: Course): boolean {
  const key = keyOf(history);
  const compared = history.columns.filter((one) => survives(one) && one.changedBy);
  return (
    key.length > 0 &&
    !history.deletedBy &&
    course.shrunkTypes.size === 0 &&
    compared.every((one) => !one.isRetyped && !one.isDropped && !key.includes(one)) &&
    !key.some(({ isRetyped, isDropped }) => isRetyped || isDropped)
  );
}

function pairsOfWritten(
  now: TableShape,
  key: Surviving[],
  compared: Surviving[],
  loadedAt: string,
): string {
  const on = key.map((column) => `${oldName(column)} = ${newName(column)}`).join(" AND ");
  const written = `${newRows(now, [...key, ...compared])} WHERE ${isWrittenSince(loadedAt)}`;
  return selectPairs(
    compared,
    `(SELECT ctid AS at, * FROM old_rows) o JOIN (${written}) n ON ${on}`,
  );
}

async function countGone(admin: Session): Promise<number> {
  return Number(await admin.value("SELECT count(*) FROM pairs WHERE is_gone"));
}

/** Makes `pairs`, and gives the number of rows that are gone. */
export async function pairRows(comparison: Comparison, history: TableHistory): Promise<number> {
  const { admin, course, loadedAt } = comparison;
  const { now, columns, deletedBy } = history;
  const create = (query: string) => admin.run(`CREATE TEMP TABLE pairs AS ${query}`);
  if (!now) {
    const query = "SELECT ctid AS at, 0::oid AS new_in, NULL::tid AS new_at, true AS is_gone";
    return (await create(`${query} FROM old_rows`)).affected;
  }
  const surviving = columns.filter(survives);
  const compared = surviving.filter(({ changedBy }) => changedBy);
  const key = keyOf(history);
  if (key.length > 0 && key.every(survives)) {
    if (isOnlyUpdated(history, course)) {
      await create(pairsOfWritten(now, key, compared, loadedAt));
      return 0;
    }
    await create(pairsByKey(now, key, compared));
    const gone = await countGone(admin);
    // If a key has changed, its row only seems to be gone.
    const mayBeRekeyed = deletedBy ? key.some(({ isRetyped }) => isRetyped) : true;
    if (gone === 0 || !mayBeRekeyed) return gone;
    await admin.run("DROP TABLE pairs");
  }
  await create(pairsByLikeness(now, surviving, compared));
  return countGone(admin);
}
