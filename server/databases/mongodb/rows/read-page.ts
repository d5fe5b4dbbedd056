import type { CollectionInfo, MongoClient } from "mongodb";
import type { DocumentValue, Value } from "../../../../contracts/documents";
import type {
  PageRequest,
  ReadWarning,
  RowPage,
  Sort,
  TableName,
} from "../../../../contracts/tables";
import { fieldOf } from "../../../../lib/documents/value";
import { digestOf, foreignCursor } from "../../shared/cursor";
import { holdsInvalidText, toBson } from "../bson";
import { isOrdinary, readInfo } from "../catalog/collections";
import { takeDocuments } from "../catalog/sample";
import { isSame } from "../changes/diff";
import { findAllById } from "../changes/writes";
import { collectionOf, type ReadOptions } from "../connection/connection";
import { assertPlainProjection, assertUnmasked, shownOf } from "../masking/fields";
import { pageAfterId } from "./id-range";
import { inIndexOrder, isIndexOrder, type Reader } from "./index-order";
import { cursorAt, type Position, positionIn, sortValueOf } from "./position";
import { combine, filterOf, isByDistance, readQuery, sortOf, withTieBreak } from "./selection";
import { toRows } from "./to-rows";
import { steadyingStages } from "./view-order";
import { INVALID_BYTES, REPEATED_FIELDS, repeatsField } from "./warnings";

const MAX_PAGE_BYTES = 16 * 1024 * 1024;

interface Query extends Position {
  client: MongoClient;
  name: TableName;
  info: CollectionInfo | undefined;
  filter: DocumentValue;
  projection: DocumentValue;
  sort: Sort[];
  limit: number;
  options: ReadOptions;
}

interface Page {
  documents: DocumentValue[];
  more: boolean;
  /** The sort values from which the next page can go on. */
  after?: Value[] | undefined;
}

const changesId = ({ fields }: DocumentValue): boolean =>
  fields.some(([field]) => /^_id(\.|$)/.test(field));

/** Asks for one document more than a page holds, to know whether another page follows. */
function find(query: Query, filter: DocumentValue, sort: Sort[], skip = 0): AsyncIterable<unknown> {
  const { client, name, projection, limit, options } = query;
  return collectionOf(client, name).find(toBson(filter), {
    ...options,
    ...(sort.length && { sort: sortOf(sort) }),
    ...(projection.fields.length && { projection: toBson(projection) }),
    ...(skip && { skip }),
    raw: true,
    limit: limit + 1,
    batchSize: limit + 2,
  });
}

/**
 * Documents on different shards can share an `_id`. A page that ended between them would lose the
 * later one, so they stay together.
 */
async function takePage(
  { limit, projection }: Query,
  cursor: AsyncIterable<unknown>,
): Promise<Page> {
  const { documents, next } = await takeDocuments(cursor, limit, MAX_PAGE_BYTES);
  const id = !changesId(projection) && fieldOf(next, "_id");
  if (!next || !id) return { documents, more: next !== undefined };
  const kept = documents.findLastIndex((one) => !isSame(fieldOf(one, "_id"), id)) + 1;
  return { documents: kept ? documents.slice(0, kept) : [...documents, next], more: true };
}

async function readViewPage(query: Query): Promise<Page> {
  const { client, name, filter, projection, offset, limit, options } = query;
  const stages = [
    { $match: toBson(filter) },
    ...(await steadyingStages(client, name, query, options)),
    { $skip: offset },
    { $limit: limit + 1 },
    ...(projection.fields.length ? [{ $project: toBson(projection) }] : []),
  ];
  const all = { ...options, raw: true, allowDiskUse: true, batchSize: limit + 2 };
  return takeDocuments(collectionOf(client, name).aggregate(stages, all), limit, MAX_PAGE_BYTES);
}

/** Undefined where the page can be found only by skipping to it. */
async function readRange(query: Query, sort: Sort[]): Promise<Page | undefined> {
  const { client, name, info, filter, after, offset, limit, options } = query;
  if (offset > 0 && !after) return undefined;
  if (after && after.length !== sort.length) throw foreignCursor();
  const collection = collectionOf(client, name);
  const terms = sort.slice(0, -1);
  if (terms.length === 0 && after?.[0] && !info?.options?.clusteredIndex)
    return pageAfterId(collection, after[0], sort[0]?.descending ?? false, options, (range) =>
      takePage(query, find(query, combine("$and", [filter, range]), sort)),
    );
  if (
    terms.length > 0 &&
    !(await isIndexOrder(client, collection, { filter, terms, limit }, options))
  )
    return undefined;
  const reader: Reader = {
    collection,
    options,
    limit: limit + 1,
    find: (range, order) => find(query, range, order),
  };
  return takePage(query, inIndexOrder(reader, filter, sort, after));
}

async function sortValuesOf(
  { client, name, projection, options }: Query,
  last: DocumentValue | undefined,
  sort: Sort[],
): Promise<Value[] | undefined> {
  const id = fieldOf(last, "_id");
  if (!last || !id || changesId(projection) || !sortValueOf(last, "_id")) return undefined;
  const mayLackThem = projection.fields.length > 0 && sort.length > 1;
  const [whole, twin] = mayLackThem
    ? await findAllById(collectionOf(client, name), id, options)
    : [last];
  if (!whole || twin) return undefined;
  const values = sort.flatMap(({ column }) => sortValueOf(whole, column) ?? []);
  return values.length === sort.length ? values : undefined;
}

/**
 * In the order of an index, a page starts after the last document of the one before. In any other
 * order it is found by skipping, because a field may hold arrays, for which no range is right.
 */
async function readCollectionPage(query: Query): Promise<Page> {
  const { filter, offset } = query;
  if (query.sort.length === 0 && isByDistance(filter))
    return takePage(query, find(query, filter, [], offset));
  const sort = withTieBreak(query.sort);
  const page =
    (await readRange(query, sort)) ?? (await takePage(query, find(query, filter, sort, offset)));
  if (!page.more) return page;
  return { ...page, after: await sortValuesOf(query, page.documents.at(-1), sort) };
}

export async function readPage(
  client: MongoClient,
  name: TableName,
  request: PageRequest,
  options: ReadOptions,
): Promise<RowPage> {
  const { sort, limit, filters, search, where = "" } = request;
  const projection = readQuery("The projection", request.project);
  assertPlainProjection(projection, name);
  assertUnmasked(
    sort.map(({ column }) => column),
    name,
    "sorted by",
  );
  const warnings: ReadWarning[] = [];
  const [info, filter] = await Promise.all([
    readInfo(client, name, options),
    filterOf(client, name, request, options, (warning) => warnings.push(warning)),
  ]);
  const hasKey = isOrdinary(info);
  const isKeyWhole = hasKey && !changesId(projection);
  const view = digestOf([name.schema, name.table, sort, filters, search, where, isKeyWhole]);
  const position = positionIn(view, request.cursor);
  const query = { client, name, info, filter, projection, sort, limit, options, ...position };
  const { more, after, ...page } = await (hasKey ? readCollectionPage : readViewPage)(query);
  const documents = page.documents.map((document) => shownOf(document, name));

  if (documents.some(repeatsField)) warnings.push(REPEATED_FIELDS);
  if (documents.some(holdsInvalidText)) warnings.push(INVALID_BYTES);
  // The browser fetches a shortened value again by its key, without the projection. So values are
  // shortened only where that gives the same value.
  const preview = hasKey && projection.fields.length === 0 ? request.preview : undefined;
  return {
    ...toRows(documents, preview),
    nextCursor: more ? cursorAt(view, { offset: position.offset + documents.length, after }) : null,
    ...(warnings.length > 0 && { warnings }),
  };
}
