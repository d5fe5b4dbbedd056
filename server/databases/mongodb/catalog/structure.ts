import type { Collection, MongoClient } from "mongodb";
import type { DocumentValue, Value } from "../../../../contracts/documents";
import type { TableStructure } from "../../../../contracts/structure";
import type { TableName } from "../../../../contracts/tables";
import { toShell } from "../../../../lib/documents/format";
import { documentOf, fieldOf } from "../../../../lib/documents/value";
import { plural } from "../../../../lib/format";
import { fromBson } from "../bson";
import { collectionOf, type ReadOptions } from "../connection/connection";
import { hasCode, ifAvailable } from "../connection/errors";
import { shellCollection } from "../shell";
import { estimateCount, isOrdinary, kindOf, readInfo } from "./collections";
import { inferFields, sampleDocuments, typeOf } from "./sample";
import { readShardKey, type ShardKey } from "./shard-key";

const SAMPLE_SIZE = 1000;

export interface IndexInfo {
  name: string;
  key: DocumentValue;
  /** Such as `unique` and `partialFilterExpression`. */
  options: DocumentValue;
}

/** Undefined when the user may not list them. A collection that does not exist has none. */
export async function readIndexes(
  collection: Collection,
  options: ReadOptions,
): Promise<IndexInfo[] | undefined> {
  const listed = await ifAvailable(
    collection.listIndexes({ ...options, raw: true }).toArray(),
  ).catch((error: unknown) => (hasCode(error, "namespaceNotFound") ? [] : Promise.reject(error)));
  return listed?.map(fromBson).map((index) => ({
    name: (fieldOf(index, "name") as { text: string }).text,
    key: fieldOf(index, "key") as DocumentValue,
    options: documentOf(index.fields.filter(([name]) => !["v", "key", "ns"].includes(name))),
  }));
}

/** Summed over the shards. Undefined when the server will not say. */
export async function readSizes(
  collection: Collection,
  options: ReadOptions,
): Promise<{ bytes: number; indexes: Map<string, number> } | undefined> {
  const shards = await ifAvailable(
    collection.aggregate([{ $collStats: { storageStats: {} } }], options).toArray(),
  );
  if (!shards) return undefined;
  const indexes = new Map<string, number>();
  let bytes = 0;
  for (const { storageStats } of shards) {
    bytes += Number(storageStats.storageSize) + Number(storageStats.totalIndexSize);
    for (const [name, size] of Object.entries(storageStats.indexSizes ?? {}))
      indexes.set(name, (indexes.get(name) ?? 0) + Number(size));
  }
  return { bytes, indexes };
}

/** Use counts by index name, since the answering member started or the index was built. */
export async function readIndexUse(
  collection: Collection,
  options: ReadOptions,
): Promise<Map<string, { scans: number; since: Date }> | undefined> {
  const rows = await ifAvailable(collection.aggregate([{ $indexStats: {} }], options).toArray());
  const use = new Map<string, { scans: number; since: Date }>();
  for (const { name, accesses } of rows ?? [])
    use.set(name, {
      scans: (use.get(name)?.scans ?? 0) + Number(accesses.ops),
      since: accesses.since,
    });
  return rows && use;
}

/** Reads the options with their BSON types, which the parsed listing loses. */
async function readOptions(
  client: MongoClient,
  { schema, table }: TableName,
  options: ReadOptions,
): Promise<Value | undefined> {
  const [raw] = await client
    .db(schema)
    .listCollections({ name: table }, { ...options, raw: true })
    .toArray();
  return raw && fieldOf(fromBson(raw), "options");
}

function commentOf(sampled: number, unseen: unknown[]): string {
  const source = `The fields are inferred from ${plural(sampled, "document")}.`;
  if (unseen.length === 0) return source;
  return `${source} The server does not show this user ${unseen.join(", nor ")}.`;
}

function ddlOf(
  { schema, table }: TableName,
  settings: Value | undefined,
  indexes: IndexInfo[],
  shardKey: ShardKey | null | undefined,
): string {
  const hasSettings = settings?.type === "object" && settings.fields.length > 0;
  const statements = [
    `db.createCollection(${JSON.stringify(table)}${hasSettings ? `, ${toShell(settings, "")}` : ""});`,
    ...indexes
      .filter(({ name }) => name !== "_id_")
      .map(
        ({ key, options }) =>
          `${shellCollection(table)}.createIndex(${toShell(key)}, ${toShell(options)});`,
      ),
  ];
  if (shardKey) {
    const namespace = JSON.stringify(`${schema}.${table}`);
    statements.push(
      `sh.shardCollection(${namespace}, ${toShell(shardKey.key)}, ${shardKey.unique});`,
    );
  }
  return statements.join("\n\n");
}

export async function readStructure(
  client: MongoClient,
  name: TableName,
  options: ReadOptions,
): Promise<TableStructure> {
  const collection = collectionOf(client, name);
  const info = await readInfo(client, name, options);
  const kind = kindOf(info?.type);
  const sample = await sampleDocuments(client, name, SAMPLE_SIZE, isOrdinary(info), options);
  const settings = info?.options && (await readOptions(client, name, options));
  const [indexes, sizes, use] =
    kind === "view"
      ? [[]]
      : await Promise.all([
          readIndexes(collection, options),
          readSizes(collection, options),
          readIndexUse(collection, options),
        ]);
  const shardKey = kind === "view" ? null : await readShardKey(client, name, options);
  const validator = fieldOf(settings, "validator");
  const { validationLevel = "strict", validationAction = "error" } = info?.options ?? {};
  const unseen = [
    !info?.options && "the validator",
    !indexes && "the indexes",
    kind !== "view" && !(sizes && use) && "sizes and index use",
    shardKey === undefined && "the shard key",
  ].filter(Boolean);
  return {
    schema: name.schema,
    table: name.table,
    kind,
    comment: commentOf(sample.length, unseen),
    estimatedRows: kind === "view" ? null : await estimateCount(client, name, options),
    bytes: sizes?.bytes ?? null,
    columns: inferFields(sample).map((field) => ({
      name: field.path,
      type: typeOf(field),
      nullable: true,
      default: null,
      comment: null,
      presence: field.presence,
    })),
    indexes: (indexes ?? []).map((index) => {
      const others = index.options.fields.filter(([option]) => option !== "name");
      return {
        name: index.name,
        definition: [index.key, ...(others.length ? [documentOf(others)] : [])]
          .map((part) => toShell(part))
          .join(", "),
        comment: null,
        bytes: sizes?.indexes.get(index.name) ?? null,
        scans: use?.get(index.name)?.scans ?? null,
        valid: true,
      };
    }),
    constraints: validator
      ? [
          {
            name: "Validator",
            kind: `${validationLevel}, ${validationAction}`,
            definition: toShell(validator, ""),
            comment: null,
          },
        ]
      : [],
    ...(shardKey && { shardKey: { definition: toShell(shardKey.key), unique: shardKey.unique } }),
    triggers: [],
    rowSecurity: false,
    policies: [],
    ddl: ddlOf(name, settings, indexes ?? [], shardKey),
  };
}
