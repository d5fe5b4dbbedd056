import type { MongoClient } from "mongodb";
import type { DocumentValue } from "../../../../contracts/documents";
import type { ExportRequest, ExportSource } from "../../../../contracts/transfer";
import { toCanonical } from "../../../../lib/documents/format";
import { cancelledError, StudioError } from "../../../base/errors";
import { writeCsv } from "../../../formats/documents-csv";
import { fromBson, holdsInvalidText, toBson } from "../bson";
import { estimateCount, isOrdinary, readInfo } from "../catalog/collections";
import { collectionOf, type MongoConnection, type ReadOptions } from "../connection/connection";
import { callOf, documentsOf } from "../console/documents";
import { judgeScript } from "../console/script";
import { assertUnmasked, shownOf } from "../masking/fields";
import { filterOf, sortOf } from "../rows/selection";
import { INVALID_BYTES } from "../rows/warnings";

/** An export shows its progress and can be cancelled, so this only ends one that was forgotten. */
const TIME_LIMIT_MS = 24 * 3_600_000;
const CHUNK_BYTES = 128 * 1024;

async function select(
  connection: MongoConnection,
  client: MongoClient,
  source: ExportSource,
  options: ReadOptions,
): Promise<{ cursor: AsyncIterable<unknown>; estimate: number | null }> {
  if ("query" in source) {
    const {
      queries: [query, another],
      cause,
    } = judgeScript(source.query);
    if (query && !another && !cause && !query.explain)
      return {
        cursor: documentsOf(query, callOf(connection, client, query, options)),
        estimate: null,
      };
    throw new StudioError({
      code: "invalid_input",
      message: "Only a single query that reads can be exported.",
      why: cause ? `The statement ${cause.why}.` : "This is a plan, or more than one statement.",
      fix: "Export one find or aggregate at a time.",
    });
  }
  const { table, sort } = source;
  assertUnmasked(
    sort.map(({ column }) => column),
    table,
    "sorted by",
  );
  const info = await readInfo(client, table, options);
  const filter = await filterOf(client, table, source, options);
  const order = sort.length > 0 && { sort: sortOf(sort), allowDiskUse: true };
  return {
    estimate:
      filter.fields.length === 0 && isOrdinary(info)
        ? await estimateCount(client, table, options)
        : null,
    cursor: collectionOf(client, table).find(toBson(filter), { ...options, ...order, raw: true }),
  };
}

async function* chunksOf(
  cursor: AsyncIterable<unknown>,
  { source, onWarning }: ExportRequest,
): AsyncIterable<DocumentValue[]> {
  let documents: DocumentValue[] = [];
  let bytes = 0;
  let hasWarned = false;
  for await (const raw of cursor) {
    const document = "table" in source ? shownOf(fromBson(raw), source.table) : fromBson(raw);
    documents.push(document);
    if (!hasWarned && holdsInvalidText(document)) {
      hasWarned = true;
      onWarning?.(INVALID_BYTES);
    }
    bytes += (raw as Uint8Array).length;
    if (bytes < CHUNK_BYTES) continue;
    yield documents;
    [documents, bytes] = [[], 0];
  }
  if (documents.length) yield documents;
}

async function writeJson(
  chunks: AsyncIterable<DocumentValue[]>,
  { format, write }: ExportRequest,
): Promise<number> {
  let count = 0;
  for await (const documents of chunks) {
    const lines = documents.map(toCanonical);
    const text =
      format === "json" ? `${count ? "," : "["}\n${lines.join(",\n")}` : `${lines.join("\n")}\n`;
    await write(Buffer.from(text), lines.length);
    count += lines.length;
  }
  await write(Buffer.from(format === "json" ? `${count ? "" : "["}\n]\n` : ""), 0);
  return count;
}

export function exportDocuments(
  connection: MongoConnection,
  request: ExportRequest,
): Promise<number> {
  const write: ExportRequest["write"] = (chunk, rows) =>
    request.write(chunk, rows).catch(() => Promise.reject(cancelledError()));
  return connection.read(
    async (client, options) => {
      const { cursor, estimate } = await select(connection, client, request.source, options);
      request.onStart(estimate);
      return (request.format === "csv" ? writeCsv : writeJson)(chunksOf(cursor, request), {
        ...request,
        write,
      });
    },
    request.signal,
    TIME_LIMIT_MS,
  );
}
