import type { Cell, TableKind, TableName } from "../../../../contracts/tables";
import { StudioError } from "../../../base/errors";
import { withoutMasked } from "../../sql/masked-table";
import { OWN_QUERY } from "../../sql/statement";
import type { SqlTable } from "../../sql/table";
import { serverErrorOf } from "../connection/query-errors";
import type { Session } from "../connection/session";
import { isSortedByStart, SORTED_LENGTH } from "../rows/expressions";
import { SYSTEM_DATABASES } from "../server";
import { quoteName, quoteTable } from "../sql";
import { COLUMN_FIELDS, type ColumnRecord, type MysqlColumn, toColumn } from "./columns";
import { isPossibleName, isSameName, noSuchTableError, tableId } from "./names";
import { lockCause, serverLockOf } from "./server-lock";
import { withViewBase } from "./view-base";

export interface MysqlIndex {
  name: string;
  isUnique: boolean;
  /** It can return rows in order. */
  isOrdered: boolean;
  /** `name` is null for an expression. `prefix` is how much of the value it holds, if not all. */
  parts: { name: Cell; prefix: Cell }[];
}

export interface MysqlTable extends SqlTable<MysqlColumn> {
  comment: string | null;
  /** The storage engine, such as "InnoDB". Null for a view. */
  engine: string | null;
  indexes: MysqlIndex[];
  /** The user may read only some of its columns. */
  hasHiddenColumns: boolean;
  lacksTransactions: boolean;
}

interface TableRecord {
  tableName: string;
  type: string;
  engine: Cell;
  options: Cell;
  comment: string;
  transactions: Cell;
  zone: string;
  lockCause: Cell;
}

interface IndexRecord {
  tableName: string;
  indexName: string;
  repeats: string;
  method: string;
  isHidden: string;
  name: Cell;
  prefix: Cell;
}

const OF_TABLE = "WHERE TABLE_SCHEMA = ? AND TABLE_NAME = ?";

const COLUMNS = `SELECT ${OWN_QUERY} ${COLUMN_FIELDS} FROM information_schema.COLUMNS ${OF_TABLE} ORDER BY ORDINAL_POSITION`;

/** Older servers have no indexes that the optimizer is told to pass over. */
function hiddenIndex({ facts: { isMariaDb, versionNumber } }: Session): string {
  if (isMariaDb) return versionNumber >= 100_600 ? "IGNORED = 'YES'" : "0";
  return versionNumber >= 80_000 ? "IS_VISIBLE = 'NO'" : "0";
}

const indexQuery = (
  session: Session,
): string => `SELECT ${OWN_QUERY} TABLE_NAME AS tableName, INDEX_NAME AS indexName, NON_UNIQUE AS repeats,
    INDEX_TYPE AS method, COLUMN_NAME AS name, SUB_PART AS prefix, ${hiddenIndex(session)} AS isHidden
  FROM information_schema.STATISTICS ${OF_TABLE} ORDER BY INDEX_NAME <> 'PRIMARY', INDEX_NAME, SEQ_IN_INDEX`;

const tableQuery = ({ facts }: Session): string =>
  `SELECT ${OWN_QUERY} TABLE_NAME AS tableName, TABLE_TYPE AS type, ENGINE AS engine, CREATE_OPTIONS AS options,
    TABLE_COMMENT AS comment, @@time_zone AS zone, ${lockCause(facts)} AS lockCause,
    IF(ENGINE = 'InnoDB', 'YES', (SELECT TRANSACTIONS FROM information_schema.ENGINES e WHERE e.ENGINE = t.ENGINE)) AS transactions
  FROM information_schema.TABLES t ${OF_TABLE}`;

/** No such database or table, or a name that none could have. */
const NOT_FOUND = [1049, 1059, 1102, 1103, 1109, 1146];
const DENIED = [1142, 1143];

export function kindOf(type: string, options: Cell): TableKind {
  if (type.includes("VIEW")) return "view";
  return options?.includes("partitioned") ? "partitioned" : "table";
}

/**
 * Also takes the table's metadata lock, so that it cannot be altered before the transaction ends.
 * Gives the names of MariaDB's JSON columns, which its catalog calls longtext.
 */
async function openTable(
  session: Session,
  name: TableName,
): Promise<{ json: string[]; isWhole: boolean }> {
  const select = (list: string): ReturnType<Session["run"]> =>
    session.run(`SELECT ${OWN_QUERY} ${list} FROM ${quoteTable(name)} LIMIT 0`);
  try {
    const { fields } = await select("*");
    const json = fields.filter(
      (field) => "extendedFormat" in field && field.extendedFormat === "json",
    );
    return { json: json.map((field) => field.name), isWhole: true };
  } catch (error) {
    const { errno = 0 } = serverErrorOf(error) ?? {};
    if (NOT_FOUND.includes(errno)) throw noSuchTableError(name);
    if (!DENIED.includes(errno)) throw error;
    return { json: [], isWhole: false };
  }
}

function indexesOf(records: IndexRecord[]): MysqlIndex[] {
  const indexes = new Map<string, MysqlIndex>();
  for (const { indexName, repeats, method, isHidden, name, prefix } of records) {
    const index = indexes.get(indexName) ?? {
      name: indexName,
      isUnique: repeats === "0",
      isOrdered: method === "BTREE" && isHidden === "0",
      parts: [],
    };
    index.parts.push({ name, prefix });
    indexes.set(indexName, index);
  }
  return [...indexes.values()];
}

/** Undefined unless the index identifies a row, also by as much of each value as a sort looks at. */
function keyOf({ isUnique, parts }: MysqlIndex, columns: MysqlColumn[]): MysqlColumn[] | undefined {
  const key: MysqlColumn[] = [];
  for (const { name, prefix } of parts) {
    const column = columns.find((one) => one.name === name);
    // MariaDB adds this hidden column to the keys of a table that keeps its history.
    if (!column && name === "row_end") continue;
    if (!column?.traits.neverNull) return undefined;
    if (isSortedByStart(column) && Number(prefix ?? Infinity) > SORTED_LENGTH) return undefined;
    key.push(column);
  }
  return isUnique ? key : undefined;
}

function lockedReasonOf(
  { schema }: TableName,
  record: TableRecord,
  columns: ColumnRecord[],
): string | null {
  if (record.type === "SEQUENCE") return "A sequence is changed with ALTER SEQUENCE.";
  if (SYSTEM_DATABASES.includes(schema.toLowerCase()))
    return "The server keeps this table for itself.";
  if (record.engine === "BLACKHOLE")
    return "A BLACKHOLE table stores nothing that is written to it.";
  if (columns.some(({ privileges }) => /insert|update/.test(privileges))) return null;
  return "The database user lacks the INSERT and UPDATE privileges on this table.";
}

export async function readAnyTable(session: Session, name: TableName): Promise<MysqlTable> {
  const { schema, table } = name;
  if (!isPossibleName(schema) || !isPossibleName(table)) throw noSuchTableError(name);
  async function ask<T extends { tableName: string }>(sql: string): Promise<T[]> {
    const records = await session.select<T>(sql, [schema, table]);
    const isSystem = schema.toLowerCase() === "information_schema";
    return records.filter(
      ({ tableName }) => isSystem || isSameName(session.facts, tableName, table),
    );
  }
  const { json, isWhole } = await openTable(session, name);
  const records = (await ask<ColumnRecord>(COLUMNS)).filter(
    ({ privileges }) => isWhole || privileges.includes("select"),
  );
  // The server's own refusal names the user and the privilege.
  if (!isWhole)
    await session.run(
      `SELECT ${records[0] ? quoteName(records[0].name) : "*"} FROM ${quoteTable(name)} LIMIT 0`,
    );
  const [record] = await ask<TableRecord>(tableQuery(session));
  if (!record) throw noSuchTableError(name);

  const kind = kindOf(record.type, record.options);
  const server = { isMariaDb: session.facts.isMariaDb, sessionZone: record.zone };
  const columns = records.map((one) =>
    toColumn(json.includes(one.name) ? { ...one, dataType: "json" } : one, server),
  );
  const indexes = kind === "view" ? [] : indexesOf(await ask<IndexRecord>(indexQuery(session)));
  const uniqueKeys = indexes
    .map((index) => keyOf(index, columns))
    .filter((key) => key !== undefined);
  const leaders = indexes
    .filter(({ isOrdered, parts }) => isOrdered && !parts[0]?.prefix)
    .map(({ parts }) => parts[0]?.name);
  const serverLock = serverLockOf(record.lockCause);
  const found: MysqlTable = {
    schema,
    table,
    id: tableId({ schema, table: record.tableName }),
    kind,
    comment: kind === "view" ? null : record.comment || null,
    engine: record.engine,
    columns,
    indexes,
    uniqueKeys,
    key: uniqueKeys[0] ?? [],
    indexLeaders: new Set(columns.filter((column) => leaders.includes(column.name))),
    hasHiddenColumns: !isWhole,
    lacksTransactions: kind !== "view" && record.transactions !== "YES",
    lockedReason: serverLock?.why ?? lockedReasonOf(name, record, records),
    serverLock,
  };
  return kind === "view" ? withViewBase(session, found, readAnyTable) : found;
}

/** Roles and guards belong to the studio's databases, so a table is opened only through its own. */
export async function readTable(session: Session, name: TableName): Promise<MysqlTable> {
  const { database, facts } = session;
  const isOwn =
    database === null
      ? !SYSTEM_DATABASES.includes(name.schema.toLowerCase())
      : isSameName(facts, database, name.schema);
  if (isOwn) return withoutMasked(await readAnyTable(session, name), name);
  throw new StudioError({
    code: "not_found",
    message: `There is no table or view ${quoteTable(name)} in this database.`,
    why:
      database === null
        ? "The server keeps that database for itself."
        : `This connection is to ${quoteName(database)}.`,
    fix:
      database === null
        ? "Query it in the console."
        : `Open ${quoteName(name.schema)} from the database switcher.`,
  });
}
