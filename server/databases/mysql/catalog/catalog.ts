import type { Catalog } from "../../../../contracts/engine";
import { describedTable } from "../../sql/described-table";
import type { ConnectionPool } from "../connection/pool";
import { readTransaction } from "../connection/transaction";
import { readSchemaMap } from "../structure/schema-map";
import { readTableStructure } from "../structure/table-structure";
import { readForeignKeys } from "./foreign-keys";
import { listTables } from "./list-tables";
import { createObjectCatalog } from "./objects";
import { readTable } from "./table";

export function createCatalog(pool: ConnectionPool): Catalog {
  return {
    objects: createObjectCatalog(pool),
    listTables: (signal) => readTransaction(pool, { signal }, listTables),
    readSchemaMap: (signal) => readTransaction(pool, { signal }, readSchemaMap),
    readStructure: (name, signal) =>
      readTransaction(pool, { signal }, (session) => readTableStructure(session, name)),
    describeTable: (name, signal) =>
      readTransaction(pool, { signal }, async (session) => {
        const table = await readTable(session, name);
        return describedTable(table, await readForeignKeys(session, table.id, false));
      }),
  };
}
