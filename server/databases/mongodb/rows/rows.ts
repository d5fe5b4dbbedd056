import type { MongoClient } from "mongodb";
import type { Rows } from "../../../../contracts/engine";
import type { RowCount, RowSelection, TableName } from "../../../../contracts/tables";
import { documentOf } from "../../../../lib/documents/value";
import { toBson } from "../bson";
import { estimateCount, isOrdinary, readInfo } from "../catalog/collections";
import { commitChanges, previewChanges } from "../changes/commit";
import { findById, idOf } from "../changes/writes";
import { collectionOf, type MongoConnection, type ReadOptions } from "../connection/connection";
import { readPage } from "./read-page";
import { filterOf } from "./selection";
import { toRows } from "./to-rows";

/** Someone asked for the exact count and can cancel it, so it may outlast an ordinary read. */
const EXACT_COUNT_TIMEOUT_MS = 600_000;
const ESTIMATE_SAMPLE = 1000;

/**
 * With a filter, the estimate is the collection's count times the share of its first documents that
 * match.
 */
async function count(
  client: MongoClient,
  name: TableName,
  selection: RowSelection,
  exact: boolean,
  options: ReadOptions,
): Promise<RowCount> {
  const collection = collectionOf(client, name);
  const filter = await filterOf(client, name, selection, options);
  if (exact)
    return { count: String(await collection.countDocuments(toBson(filter), options)), exact };
  const total = isOrdinary(await readInfo(client, name, options))
    ? await estimateCount(client, name, options)
    : null;
  if (total !== null && filter.fields.length === 0) return { count: String(total), exact };
  const needsFirstStage =
    filter.fields.length > 0 && /"\$(text|near|nearSphere)"/.test(JSON.stringify(filter));
  const stages = needsFirstStage
    ? [{ $match: toBson(filter) }, { $limit: ESTIMATE_SAMPLE }]
    : [{ $limit: ESTIMATE_SAMPLE }, { $match: toBson(filter) }];
  const [{ matched = 0 } = {}] = await collection
    .aggregate([...stages, { $count: "matched" }], options)
    .toArray();
  return {
    count: String(
      Math.round(
        Number(matched) * (needsFirstStage ? 1 : Math.max(1, (total ?? 0) / ESTIMATE_SAMPLE)),
      ),
    ),
    exact,
  };
}

export function createRows(connection: MongoConnection): Rows {
  return {
    readPage: (name, request, signal) =>
      connection.read((client, options) => readPage(client, name, request, options), signal),
    readByKeys: (name, keys, signal) =>
      connection.read(async (client, options) => {
        const found = [];
        for (const key of keys)
          found.push(await findById(collectionOf(client, name), idOf(key), options));
        const { columns, rows } = toRows(found.map((document) => document ?? documentOf([])));
        return {
          columns,
          rows: found.map((document, index) => (document ? (rows[index] ?? null) : null)),
        };
      }, signal),
    count: (name, selection, exact, signal) =>
      connection.read(
        (client, options) => count(client, name, selection, exact, options),
        signal,
        exact ? EXACT_COUNT_TIMEOUT_MS : undefined,
      ),
    previewChanges: (name, changes) => previewChanges(connection, name, changes),
    commitChanges: (name, changes, allowPartial = false) =>
      commitChanges(connection, name, changes, allowPartial),
  };
}
