import type { Catalog, Database, MaskInForce } from "../../contracts/engine";
import type { Mask } from "../../contracts/masking";
import type { ObjectCatalog } from "../../contracts/objects";
import type { ForeignKey, TableName } from "../../contracts/tables";
import { findTable } from "../databases/shared/masking";
import { withMaskedColumns } from "./columns";
import type { Open } from "./table-access";

/** The grid follows a key by its values, for its links and pickers. */
function canFollow(mask: Mask, { from, to }: ForeignKey): boolean {
  return [from, to].every((side) => {
    const table = findTable(mask, side);
    return !table?.whyHidden && !side.columns.some((name) => table?.masked.includes(name));
  });
}

/** A sequence's last value is likely to be a value of its column, which may be masked. */
function withoutLastValues(objects: ObjectCatalog): ObjectCatalog {
  return {
    list: objects.list,
    async read(name, signal) {
      const found = await objects.read(name, signal);
      return found && { ...found, lastValue: undefined };
    },
  };
}

export function maskedCatalog(database: Database, inForce: MaskInForce, open: Open): Catalog {
  const { catalog, capabilities } = database;
  const keyOf = ({ schema, table }: TableName): string => `${schema}\0${table}`;
  return {
    ...catalog,
    objects: catalog.objects && withoutLastValues(catalog.objects),
    async listTables(signal) {
      const [list, mask] = await Promise.all([catalog.listTables(signal), inForce.read()]);
      const shown = new Set(mask.tables.filter(({ whyHidden }) => !whyHidden).map(keyOf));
      const tables = list.tables.map((table) => ({
        ...table,
        readable: table.readable && shown.has(keyOf(table)),
      }));
      return { ...list, tables };
    },
    async describeTable(name, signal) {
      const access = await open(name);
      const described = await catalog.describeTable(access.name, signal);
      return {
        ...described,
        columns: withMaskedColumns(described.columns, access.table, database),
        references: described.references.filter((key) => canFollow(access.mask, key)),
        referencedBy: described.referencedBy.filter((key) => canFollow(access.mask, key)),
      };
    },
    // A collection's structure is inferred from its documents. A table's holds no rows.
    readStructure: async (name, signal) =>
      catalog.readStructure(capabilities.documents ? (await open(name)).name : name, signal),
  };
}
