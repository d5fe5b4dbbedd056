import type { Rows } from "../../../../contracts/engine";
import { documentOf } from "../../../../lib/documents/value";
import { commitChanges, previewChanges } from "../changes/commit";
import { findById, idOf } from "../changes/writes";
import { collectionOf, type MongoConnection } from "../connection/connection";
import { shownOf } from "../masking/fields";
import { countDocuments } from "./count";
import { readPage } from "./read-page";
import { toRows } from "./to-rows";

/** Someone asked for the exact count and can cancel it, so it may outlast an ordinary read. */
const EXACT_COUNT_TIMEOUT_MS = 600_000;

export function createRows(connection: MongoConnection): Rows {
  return {
    readPage: (name, request, signal) =>
      connection.read((client, options) => readPage(client, name, request, options), signal),
    readByKeys: (name, keys, signal) =>
      connection.read(async (client, options) => {
        const found = [];
        for (const key of keys)
          found.push(await findById(collectionOf(client, name), idOf(key), options));
        const { columns, rows } = toRows(
          found.map((document) => shownOf(document ?? documentOf([]), name)),
        );
        return {
          columns,
          rows: found.map((document, index) => (document ? (rows[index] ?? null) : null)),
        };
      }, signal),
    count: (name, selection, exact, signal) =>
      connection.read(
        (client, options) => countDocuments(client, name, { selection, exact }, options),
        signal,
        exact ? EXACT_COUNT_TIMEOUT_MS : undefined,
      ),
    previewChanges: (name, changes) => previewChanges(connection, name, changes),
    commitChanges: (name, changes, allowPartial = false, onWritten) =>
      commitChanges(connection, name, changes, allowPartial, onWritten),
  };
}
