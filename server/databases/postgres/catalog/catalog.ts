import type { Catalog } from "../../../../contracts/engine";
import type { ForeignKey, TableSummary } from "../../../../contracts/tables";
import { hasMarkedBytes, spellMarked } from "../../../../lib/stored-bytes";
import { describedTable } from "../../sql/described-table";
import type { SqlForeignKey } from "../../sql/table";
import { readKeepingPlans } from "../connection/kept-plans";
import type { ConnectionPool } from "../connection/pool";
import type { Session } from "../connection/session";
import { readTransaction } from "../connection/transaction";
import { readSchemaMap } from "../structure/schema-map";
import { readTableStructure } from "../structure/table-structure";
import { selectMarking } from "./encoding";
import { createObjectCatalog } from "./objects";
import { FOREIGN_KEYS, SCHEMAS, TABLES } from "./queries";
import { readRelation } from "./relation";

export function readForeignKeys(session: Session, tableId: string): Promise<SqlForeignKey[]> {
  return selectMarking<SqlForeignKey>(session, FOREIGN_KEYS, [tableId]);
}

/** A name that is not valid text can be listed, but no statement can name it. */
function withShowableName(table: TableSummary): TableSummary {
  if (!hasMarkedBytes(table.schema + table.table)) return table;
  return {
    ...table,
    schema: spellMarked(table.schema),
    table: spellMarked(table.table),
    readable: false,
  };
}

/** The query gives NULL for what a table lacks. */
function withoutNulls({ partitionOf, extension, ...table }: TableSummary): TableSummary {
  return { ...table, ...(partitionOf && { partitionOf }), ...(extension && { extension }) };
}

function isNameable({ from, to }: ForeignKey): boolean {
  return ![from.schema, from.table, to.schema, to.table].some(hasMarkedBytes);
}

export function createCatalog(pool: ConnectionPool): Catalog {
  return {
    objects: createObjectCatalog(pool),
    listTables: (signal) =>
      readTransaction(pool, { signal }, async (session) => {
        const schemas = await selectMarking<{ name: string; isCurrent: boolean }>(session, SCHEMAS);
        const tables = (await selectMarking<TableSummary>(session, TABLES))
          .map(withoutNulls)
          .map(withShowableName);
        const current = schemas.find((schema) => schema.isCurrent)?.name;
        const readable = tables.filter((table) => table.readable).map((table) => table.schema);
        const preferred =
          current && readable.includes(current) ? current : (readable[0] ?? current);
        const fromUrl = schemas.find((schema) => schema.name === pool.endpoint.schema)?.name;
        return {
          defaultSchema: fromUrl ?? preferred ?? null,
          schemas: schemas.map((schema) => spellMarked(schema.name)),
          tables,
        };
      }),
    readSchemaMap: (signal) =>
      readTransaction(pool, { signal }, (session) => readSchemaMap(session, pool.endpoint.schema)),
    readStructure: (name, signal) =>
      readTransaction(pool, { signal }, (session) => readTableStructure(session, name)),
    describeTable: (name, signal) =>
      readKeepingPlans(pool, { signal }, async (session) => {
        const relation = await readRelation(session, name);
        const foreignKeys = await readForeignKeys(session, relation.id);
        return describedTable(relation, foreignKeys.filter(isNameable));
      }),
  };
}
