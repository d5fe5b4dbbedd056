import type { MongoClient } from "mongodb";
import type { DocumentValue, Value } from "../../../../contracts/documents";
import type { TableName } from "../../../../contracts/tables";
import { childrenOf, typeNameOf } from "../../../../lib/documents/value";
import { withoutPaths } from "../../../../lib/masked-paths";
import { fromBson } from "../bson";
import { collectionOf, type ReadOptions } from "../connection/connection";
import { ifAvailable } from "../connection/errors";
import { estimateCount } from "./collections";

export interface InferredField {
  /**
   * With dots, as a filter names it. A field of the documents in an array counts as the array's
   * own.
   */
  path: string;
  depth: number;
  /** The commonest first. */
  types: string[];
  /** Of the sampled documents, the share that has it. */
  presence: number;
}

const MAX_SAMPLE_BYTES = 8 * 1024 * 1024;
const MAX_FIELDS = 500;
const MAX_DEPTH = 5;

/** Takes raw documents until either the count or the byte limit is reached. */
export async function takeDocuments(
  cursor: AsyncIterable<unknown>,
  limit: number,
  maxBytes: number,
): Promise<{ documents: DocumentValue[]; more: boolean; next?: DocumentValue }> {
  const documents: DocumentValue[] = [];
  let bytes = 0;
  for await (const raw of cursor) {
    if (documents.length === limit || bytes > maxBytes)
      return { documents, more: true, next: fromBson(raw) };
    bytes += (raw as Uint8Array).length;
    documents.push(fromBson(raw));
  }
  return { documents, more: false };
}

/**
 * A large collection is sampled at random. A small one, a view, or a server without `$sample` gives
 * its first documents, because `$sample` would read and sort everything.
 */
export async function sampleDocuments(
  client: MongoClient,
  name: TableName,
  size: number,
  isOrdinary: boolean,
  options: ReadOptions,
): Promise<DocumentValue[]> {
  const collection = collectionOf(client, name);
  const raw = { ...options, raw: true };
  const isLarge = isOrdinary && ((await estimateCount(client, name, options)) ?? 0) > 20 * size;
  const random = isLarge
    ? await ifAvailable(
        takeDocuments(collection.aggregate([{ $sample: { size } }], raw), size, MAX_SAMPLE_BYTES),
      )
    : undefined;
  return (
    random ??
    (await takeDocuments(collection.find({}, { ...raw, limit: size }), size, MAX_SAMPLE_BYTES))
  ).documents.map((document) => withoutPaths(document, name.mask?.masked));
}

interface Seen {
  types: Map<string, number>;
  documents: Set<DocumentValue>;
  children: Map<string, Seen>;
}

/** Each field is followed by those inside it. */
export function inferFields(documents: DocumentValue[], maxDepth = MAX_DEPTH): InferredField[] {
  const top = new Map<string, Seen>();
  function visit(value: Value, into: Map<string, Seen>, root: DocumentValue, depth: number): void {
    if (value.type === "array") for (const item of value.items) visit(item, into, root, depth);
    if (value.type !== "object") return;
    for (const [name, child] of childrenOf(value)) {
      const seen: Seen = into.get(name) ?? {
        types: new Map(),
        documents: new Set(),
        children: new Map(),
      };
      into.set(name, seen);
      seen.types.set(typeNameOf(child), (seen.types.get(typeNameOf(child)) ?? 0) + 1);
      seen.documents.add(root);
      if (depth < maxDepth) visit(child, seen.children, root, depth + 1);
    }
  }
  for (const document of documents) visit(document, top, document, 0);
  const list = (fields: Map<string, Seen>, prefix: string, depth: number): InferredField[] =>
    [...fields].slice(0, MAX_FIELDS).flatMap(([name, seen]) => [
      {
        path: prefix + name,
        depth,
        types: [...seen.types].sort((a, b) => b[1] - a[1]).map(([type]) => type),
        presence: seen.documents.size / documents.length,
      },
      ...list(seen.children, `${prefix}${name}.`, depth + 1),
    ]);
  return list(top, "", 0).slice(0, MAX_FIELDS);
}

export const typeOf = ({ types }: InferredField): string => types.join(" | ");
