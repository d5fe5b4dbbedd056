import type { Catalog } from "../../../../contracts/engine";
import type { MappedTable, SchemaMap } from "../../../../contracts/structure";
import type { Column, ForeignKey, Table, TableSummary } from "../../../../contracts/tables";
import { isStudioError } from "../../../base/errors";
import type { SqliteFile } from "../connection/file";
import type { Session } from "../connection/session";
import { SCHEMA } from "../sql";
import type { ColumnRecord, SqliteColumn } from "./columns";
import { readForeignKeys, type SqliteForeignKey } from "./foreign-keys";
import { listObjects, type SchemaObject } from "./objects";
import { serverLockOf } from "./server-lock";
import { estimateTable } from "./sizes";
import { readStructure } from "./structure";
import { readColumnRecords, readTable, type SqliteTable } from "./table";

/** Undefined for a view of a table that is gone, or a virtual table whose module is not built in. */
export function tryColumns(session: Session, name: string): Promise<ColumnRecord[] | undefined> {
  return readColumnRecords(session, name).catch((error: unknown) =>
    isStudioError(error, "query_failed") ? undefined : Promise.reject(error),
  );
}

async function summaryOf(session: Session, object: SchemaObject): Promise<TableSummary> {
  const { name, kind } = object;
  return {
    schema: SCHEMA,
    table: name,
    kind,
    // One damaged table must not hide the others.
    estimatedRows: await estimateTable(session, object).catch((error: unknown) =>
      isStudioError(error, "invalid_file") ? null : Promise.reject(error),
    ),
    readable: true,
  };
}

async function summaries(session: Session): Promise<TableSummary[]> {
  const objects = await listObjects(session);
  const found: TableSummary[] = [];
  for (const object of objects) found.push(await summaryOf(session, object));
  return found;
}

export function publicColumn(column: SqliteColumn): Column {
  const { name, type, kind, nullable, generated, comment, valueType } = column;
  return { name, type, kind, nullable, default: column.default, generated, comment, valueType };
}

const publicKey = ({ name, from, to, onDelete }: SqliteForeignKey): ForeignKey => ({
  name,
  from,
  to,
  onDelete,
});

async function describe(session: Session, table: SqliteTable): Promise<Table> {
  const keys = (await readForeignKeys(session, table.id)).filter(({ hasParent }) => hasParent);
  return {
    schema: SCHEMA,
    table: table.table,
    kind: table.kind,
    comment: null,
    columns: table.columns.map(publicColumn),
    key: table.key.map(({ name }) => name),
    lockedReason: table.lockedReason,
    references: keys.filter(({ fromId }) => fromId === table.id).map(publicKey),
    referencedBy: keys.filter(({ toId }) => toId === table.id).map(publicKey),
  };
}

async function readSchemaMap(session: Session): Promise<SchemaMap> {
  const tables: MappedTable[] = [];
  for (const { readable: _, ...table } of await summaries(session)) {
    const records = (await tryColumns(session, table.table)) ?? [];
    const columns = records.map(({ name, type, pk }) => ({ name, type, isKey: pk > 0 }));
    tables.push({ ...table, columns });
  }
  const keys = (await readForeignKeys(session)).filter(({ hasParent }) => hasParent);
  const foreignKeys = keys.map(({ name, from, to }) => ({ name, from, to }));
  return { defaultSchema: SCHEMA, tables, foreignKeys };
}

export function createCatalog(file: SqliteFile): Catalog {
  return {
    listTables: async (signal) => ({
      defaultSchema: SCHEMA,
      schemas: [SCHEMA],
      tables: await file.read({ signal }, summaries),
    }),
    describeTable: (name, signal) =>
      file.read({ signal }, async (session) =>
        describe(session, await readTable(session, name, serverLockOf(file))),
      ),
    readSchemaMap: (signal) => file.read({ signal }, readSchemaMap),
    readStructure: (name, signal) =>
      file.read({ signal }, (session) => readStructure(session, name)),
  };
}
