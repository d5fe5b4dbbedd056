import type { CollectionInfo } from "mongodb";
import type { Catalog } from "../../../../contracts/engine";
import type { MappedTable } from "../../../../contracts/structure";
import type { Column } from "../../../../contracts/tables";
import type { MongoConnection } from "../connection/connection";
import { ifAvailable } from "../connection/errors";
import { isOrdinary, kindOf, listCollections, mapFew, readInfo } from "./collections";
import { inferFields, sampleDocuments, typeOf } from "./sample";
import { readStructure } from "./structure";

const GRID_SAMPLE = 100;
const MAP_SAMPLE = 20;
/** Collections past this many are drawn without their fields. */
const MAX_SAMPLED = 300;

const KIND_NAMES = new Map<string | undefined, string>([
  ["view", "view"],
  ["timeseries", "time series"],
]);

export function lockedReasonOf(info: CollectionInfo | undefined): string | null {
  if (isOrdinary(info)) return null;
  const kind = KIND_NAMES.get(info?.type) ?? `collection of the unknown type "${info?.type}"`;
  return `The documents of a ${kind} cannot be edited one by one.`;
}

/** For what is locked otherwise. */
export const takesInserts = (info: CollectionInfo | undefined): boolean =>
  info?.type === "timeseries";

function columnOf(name: string, type: string): Column {
  const isKey = name === "_id";
  return {
    name,
    type,
    kind: "bson",
    nullable: !isKey,
    default: isKey ? "ObjectId()" : null,
    generated: false,
    comment: null,
  };
}

export function createCatalog(connection: MongoConnection): Catalog {
  return {
    listTables: (signal) => listCollections(connection, signal),
    describeTable: (name, signal) =>
      connection.read(async (client, options) => {
        const info = await readInfo(client, name, options);
        const fields = inferFields(
          await sampleDocuments(client, name, GRID_SAMPLE, isOrdinary(info), options),
          0,
        );
        const types = new Map([
          ["_id", "objectId"],
          ...fields.map((field) => [field.path, typeOf(field)] as const),
        ]);
        return {
          schema: name.schema,
          table: name.table,
          kind: kindOf(info?.type),
          comment: null,
          columns: [...types].map(([field, type]) => columnOf(field, type)),
          key: isOrdinary(info) ? ["_id"] : [],
          lockedReason: lockedReasonOf(info),
          ...(takesInserts(info) && { takesInserts: true }),
          references: [],
          referencedBy: [],
        };
      }, signal),
    async readSchemaMap(signal) {
      const { defaultSchema, tables } = await listCollections(connection, signal);
      const mapped = await mapFew(
        [...tables.entries()],
        async ([index, { readable: _, ...table }]): Promise<MappedTable> => {
          const sample =
            index < MAX_SAMPLED
              ? await ifAvailable(
                  connection.read(
                    (client, options) => sampleDocuments(client, table, MAP_SAMPLE, false, options),
                    signal,
                  ),
                )
              : [];
          return {
            ...table,
            columns: inferFields(sample ?? [], 0).map((field) => ({
              name: field.path,
              type: typeOf(field),
              isKey: field.path === "_id",
            })),
          };
        },
      );
      return { defaultSchema, tables: mapped, foreignKeys: [] };
    },
    readStructure: (name, signal) =>
      connection.read((client, options) => readStructure(client, name, options), signal),
  };
}
