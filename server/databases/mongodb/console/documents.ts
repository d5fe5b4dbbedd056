import { serialize } from "bson";
import type { AbstractCursor, Db, Document, MongoClient } from "mongodb";
import type { Value } from "../../../../contracts/documents";
import { documentOf } from "../../../../lib/documents/value";
import { toBson } from "../bson";
import type { MongoConnection, ReadOptions } from "../connection/connection";
import { type Query, stagesOf } from "./query";

/** For replies that cannot be had as bytes: a long stays a long, and 25.0 a double. */
const TYPED = { promoteValues: false, promoteLongs: false, bsonRegExp: true };

/** The driver looks into stages and options, which it cannot do in a Map. */
const outerObject = (value: Value): Document =>
  Object.fromEntries(toBson(value) as Map<string, unknown>);

function optionOf(name: string, value: Value): unknown {
  if (["skip", "limit", "maxTimeMS"].includes(name) && "text" in value) return Number(value.text);
  if (value.type !== "object" || !["sort", "hint", "collation"].includes(name))
    return toBson(value);
  if (name !== "sort") return outerObject(value);
  return new Map(
    value.fields.map(([field, way]) => [
      field,
      way.type === "object" ? outerObject(way) : toBson(way),
    ]),
  );
}

export interface Call {
  db: Db;
  filter: Document;
  pipeline: Document[];
  /** The other parts, as the driver takes them. */
  rest: Document;
  options: ReadOptions;
}

/** A statement may lower the time limit, and never raise it. */
export function callOf(
  connection: MongoConnection,
  client: MongoClient,
  query: Query,
  limits: ReadOptions,
): Call {
  const given = [...query.parts].filter(([name]) => name !== "pipeline");
  const {
    filter = toBson(documentOf([])),
    maxTimeMS,
    ...rest
  }: Document = Object.fromEntries(given.map(([name, value]) => [name, optionOf(name, value)]));
  return {
    db: client.db(query.database ?? connection.databaseName()),
    filter,
    pipeline: stagesOf(query).map(outerObject),
    rest,
    options: { ...limits, maxTimeMS: Math.min(limits.maxTimeMS, maxTimeMS || limits.maxTimeMS) },
  };
}

async function listOf(
  { method, collection: name }: Query,
  { db, filter, rest, options }: Call,
): Promise<Document[]> {
  const collection = db.collection(name);
  const { key, ...others } = rest;
  switch (method) {
    case "countDocuments":
      return [{ count: await collection.countDocuments(filter, { ...rest, ...options }) }];
    case "estimatedDocumentCount":
      return [{ count: await collection.estimatedDocumentCount(options) }];
    case "distinct":
      return (await collection.distinct(key, filter, { ...others, ...options, ...TYPED })).map(
        (value) => new Map([[key, value]]),
      );
    case "getIndexes":
      return collection.listIndexes(options).toArray();
    default: {
      const { maxTimeMS, signal } = options;
      const reply = await db.command(
        { mapReduce: name, out: { inline: 1 }, ...rest, maxTimeMS },
        { signal, ...TYPED },
      );
      return reply.results ?? [{ result: reply.result }];
    }
  }
}

function cursorOf(
  { method, collection }: Query,
  { db, filter, pipeline, rest, options }: Call,
  batch: object,
): AbstractCursor | undefined {
  const all = { ...rest, ...options, ...batch, raw: true };
  if (method === "aggregate") return db.collection(collection).aggregate(pipeline, all);
  return method === "find" || method === "findOne"
    ? db.collection(collection).find(filter, all)
    : undefined;
}

/** A query's documents as BSON. Leaving the loop closes the cursor. */
export async function* documentsOf(
  query: Query,
  call: Call,
  batchSize?: number,
): AsyncIterable<unknown> {
  yield* cursorOf(query, call, batchSize ? { batchSize } : {}) ??
    (await listOf(query, call)).map((one) => serialize(one));
}
