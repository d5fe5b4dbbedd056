import type { ServerLock, TableName } from "../../../../contracts/tables";
import { isStudioError, StudioError } from "../../../base/errors";
import { withoutMasked } from "../../sql/masked-table";
import type { SqlTable } from "../../sql/table";
import type { Session } from "../connection/session";
import { foldName, quoteName, SCHEMA } from "../sql";
import { type ColumnRecord, type SqliteColumn, toColumn } from "./columns";
import { type Definition, readDefinition } from "./definition";
import { type Index, readIndexes } from "./indexes";
import { readObject, type SchemaObject } from "./objects";

export interface SqliteTable extends SqlTable<SqliteColumn> {
  sql: string;
  definition: Definition;
  indexes: Index[];
  /** The INTEGER PRIMARY KEY, which is another name for the rowid. */
  rowidColumn: SqliteColumn | undefined;
}

const ROWID_NAMES = ["rowid", "_rowid_", "oid"];
const FULL_TEXT = /^fts[345]$/;

export function readColumnRecords(session: Session, table: string): Promise<ColumnRecord[]> {
  return session.select("SELECT * FROM pragma_table_xinfo(?) WHERE hidden <> 1", [table]);
}

function brokenViewError({ name }: SchemaObject, error: unknown): unknown {
  if (!isStudioError(error, "query_failed")) return error;
  return new StudioError({
    code: "query_failed",
    message: `The view ${quoteName(name)} cannot be read: ${error.message}`,
    why: "It uses a table or a column that is gone, or a function that only its application defines.",
    fix: "Drop the view, and create it again with a query that works.",
  });
}

function lockedReasonOf({ kind, isInternal }: SchemaObject, { module }: Definition): string | null {
  if (kind === "view")
    return "It is a view, and SQLite writes through none by itself. Edit the tables under it.";
  if (isInternal) return "SQLite keeps its own data in this table.";
  if (!module) return null;
  if (!FULL_TEXT.test(module.name))
    return `It is a virtual table, and its module ${module.name} decides what a write stores. Use the console.`;
  return module.options.includes("content")
    ? "It is a full-text index of rows that are stored elsewhere."
    : null;
}

/** The columns of a unique index, if equal values in them find at most one row. */
function keyOf(index: Index, columns: SqliteColumn[]): SqliteColumn[] | undefined {
  const key = index.keys.flatMap(({ name, collation }) =>
    columns.filter((one) => one.name === name && ["BINARY", collation].includes(one.collation)),
  );
  return index.isUnique && !index.isPartial && key.length === index.keys.length ? key : undefined;
}

const isRequired = (key: SqliteColumn[]): boolean => key.every(({ traits }) => traits.neverNull);

/** By an old oversight SQLite allows NULL in most primary keys, though few tables have any. */
async function hasNullKey(
  session: Session,
  table: string,
  [first]: SqliteColumn[],
): Promise<boolean> {
  if (!first?.nullable) return false;
  const sql = `SELECT 1 FROM ${quoteName(table)} WHERE ${quoteName(first.name)} IS NULL LIMIT 1`;
  return (await session.value(sql)) !== null;
}

async function readKeys(
  session: Session,
  table: string,
  indexes: Index[],
  columns: SqliteColumn[],
): Promise<SqliteColumn[][]> {
  const keys: SqliteColumn[][] = [];
  for (const index of indexes) {
    const key = keyOf(index, columns);
    if (!key) continue;
    if (index.origin !== "pk") keys.push(...(isRequired(key) ? [key] : []));
    else if (!(await hasNullKey(session, table, key))) keys.unshift(key);
  }
  return keys;
}

function hiddenRowid(
  { encoding }: SchemaObject,
  definition: Definition,
  columns: SqliteColumn[],
): SqliteColumn | undefined {
  const name = ROWID_NAMES.find(
    (word) => !columns.some((column) => foldName(column.name) === word),
  );
  if (!name || !(definition.hasRowid || FULL_TEXT.test(definition.module?.name ?? "")))
    return undefined;
  const record = { name, type: "INTEGER", notnull: 1, dflt_value: null, pk: 0, hidden: 0 };
  return toColumn(record, definition, { isRowid: true, encoding });
}

export async function readTable(
  session: Session,
  name: TableName,
  serverLock: ServerLock | null = null,
): Promise<SqliteTable> {
  const object = await readObject(session, name);
  const definition = readDefinition(object.sql);
  const records = await readColumnRecords(session, object.name).catch((error: unknown) =>
    Promise.reject(object.kind === "view" ? brokenViewError(object, error) : error),
  );
  const indexes = await readIndexes(session, object.name);
  // Any other primary key has an index.
  const isRowid = ({ pk }: ColumnRecord): boolean =>
    pk > 0 && definition.hasRowid && !indexes.some(({ origin }) => origin === "pk");
  const columns = records.map((record) =>
    toColumn(record, definition, { isRowid: isRowid(record), encoding: object.encoding }),
  );
  const rowidColumn = columns[records.findIndex(isRowid)];
  const uniqueKeys = await readKeys(session, object.name, indexes, columns);
  if (rowidColumn) uniqueKeys.unshift([rowidColumn]);
  const [key = []] = uniqueKeys;
  const needsRowid = key.length === 0 || !isRequired(key);
  const hiddenKey = needsRowid ? hiddenRowid(object, definition, columns) : undefined;
  const leaders = indexes
    .filter(({ isPartial }) => !isPartial)
    .map(({ keys }) => columns.find((column) => column.name === keys[0]?.name));
  const table: SqliteTable = {
    schema: SCHEMA,
    table: object.name,
    id: object.name,
    kind: object.kind,
    columns,
    uniqueKeys,
    key,
    hiddenKey,
    indexLeaders: new Set([...leaders, rowidColumn, hiddenKey]),
    lockedReason: serverLock?.why ?? lockedReasonOf(object, definition),
    serverLock,
    sql: object.sql,
    definition,
    indexes,
    rowidColumn:
      rowidColumn && name.mask?.masked.includes(rowidColumn.name) ? undefined : rowidColumn,
  };
  return withoutMasked(table, name);
}
