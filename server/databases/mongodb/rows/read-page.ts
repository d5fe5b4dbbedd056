import type { Collection, MongoClient } from "mongodb";
import type { DocumentValue, Value } from "../../../../contracts/documents";
import type {
  PageRequest,
  ReadWarning,
  RowPage,
  Sort,
  TableName,
} from "../../../../contracts/tables";
import { toCanonical } from "../../../../lib/documents/format";
import { parseValue } from "../../../../lib/documents/parse";
import { documentOf, fieldOf } from "../../../../lib/documents/value";
import { decodeCursor, digestOf, encodeCursor, foreignCursor } from "../../shared/cursor";
import { fromBson, reading, toBson } from "../bson";
import { isOrdinary, readInfo } from "../catalog/collections";
import { takeDocuments } from "../catalog/sample";
import { collectionOf, type ReadOptions } from "../connection/connection";
import { hasCode } from "../connection/errors";
import { afterId, bracketOf } from "./id-range";
import { combine, filterOf, readQuery, sortOf } from "./selection";
import { toRows } from "./to-rows";

const MAX_PAGE_BYTES = 16 * 1024 * 1024;
/** A longer `_id` would not fit a URL. */
const MAX_CURSOR_ID = 2000;
/** MongoDB-compatible servers sort these types, but `$gt` on them may match nothing. */
const DOUBTFUL_RANGES = ["object", "binData", "timestamp"];

const REPEATED_FIELDS: ReadWarning = {
  kind: "repeated-fields",
  message:
    "A document has two fields of the same name. Only the last is shown; an export as JSON has both.",
};

const repeatsField = ({ fields }: DocumentValue): boolean =>
  new Set(fields.map(([name]) => name)).size < fields.length;

type Page = Awaited<ReturnType<typeof takeDocuments>>;

/** Undefined where the server's ranges cannot be relied on. The caller then skips to the page. */
async function pageAfter(
  collection: Collection,
  last: Value,
  descending: boolean,
  options: ReadOptions,
  find: (range: DocumentValue) => Promise<Page>,
): Promise<Page | undefined> {
  const [raw] = await collection
    .find(
      {},
      {
        ...options,
        raw: true,
        sort: { _id: descending ? 1 : -1 },
        projection: { _id: 1 },
        limit: 1,
      },
    )
    .toArray();
  const end = raw && fieldOf(fromBson(raw), "_id");
  if (!end || bracketOf(end) < 0 || bracketOf(last) < 0) return undefined;
  const range = afterId(last, end, descending);
  const page = range
    ? await find(range).catch((error: unknown) =>
        hasCode(error, "badValue", "typeMismatch") ? undefined : Promise.reject(error),
      )
    : { documents: [], more: false };
  return DOUBTFUL_RANGES.includes(last.type) &&
    fieldOf(page?.documents[0], "_id")?.type !== last.type
    ? undefined
    : page;
}

function positionIn(
  view: string,
  cursor: string | undefined,
): { offset: number; last: Value | undefined } {
  if (!cursor) return { offset: 0, last: undefined };
  const position = decodeCursor(view, cursor);
  const [offset, id] = "after" in position ? position.after : [];
  if (!/^\d{1,15}$/.test(offset ?? "")) throw foreignCursor();
  return {
    offset: Number(offset),
    last: id ? reading("The cursor", () => parseValue(id)) : undefined,
  };
}

/** The opposite of `positionIn`. Without `last`, the next page is found by its offset alone. */
function cursorAt(view: string, offset: number, last: Value | undefined): string {
  const id = last && toCanonical(last);
  const fits = id && id.length <= MAX_CURSOR_ID;
  return encodeCursor(view, { after: [String(offset), fits ? id : null] });
}

/** Adds `_id` as the last term, so that equal documents have the same order on every page. */
function withTieBreak(sort: Sort[], hasKey: boolean): Sort[] {
  if (sort.some(({ column }) => column === "_id")) return sort;
  if (!hasKey && sort.length === 0) return sort;
  return [...sort, { column: "_id", descending: sort.at(-1)?.descending ?? false }];
}

/**
 * In `_id` order, a page starts after the last `_id` of the one before. In any other order it is
 * found by skipping documents, because a field may hold arrays, for which no range is right.
 */
export async function readPage(
  client: MongoClient,
  name: TableName,
  request: PageRequest,
  options: ReadOptions,
): Promise<RowPage> {
  const collection = collectionOf(client, name);
  const projection = readQuery("The projection", request.project);
  const warnings: ReadWarning[] = [];
  const [info, filter] = await Promise.all([
    readInfo(client, name, options),
    filterOf(client, name, request, options, (warning) => warnings.push(warning)),
  ]);
  const hasKey = isOrdinary(info);
  const sort = withTieBreak(request.sort, hasKey);
  const isKeyWhole = hasKey && !projection.fields.some(([field]) => /^_id(\.|$)/.test(field));
  const view = digestOf([
    name.schema,
    name.table,
    request.sort,
    request.filters,
    request.search,
    request.where ?? "",
    isKeyWhole,
  ]);
  const { offset, last } = positionIn(view, request.cursor);

  function find(range: DocumentValue, skip = 0): Promise<Page> {
    const { limit } = request;
    const shape = {
      ...(sort.length && { sort: sortOf(sort) }),
      ...(projection.fields.length && { projection: toBson(projection) }),
      ...(skip && { skip }),
    };
    return takeDocuments(
      collection.find(toBson(combine("$and", [filter, range])), {
        ...options,
        ...shape,
        raw: true,
        limit: limit + 1,
        batchSize: limit + 2,
      }),
      limit,
      MAX_PAGE_BYTES,
    );
  }
  const ranged =
    last && (await pageAfter(collection, last, sort[0]?.descending ?? false, options, find));
  const { documents, more } = ranged ?? (await find(documentOf([]), offset));

  const lastId =
    isKeyWhole && sort[0]?.column === "_id" ? fieldOf(documents.at(-1), "_id") : undefined;
  if (documents.some(repeatsField)) warnings.push(REPEATED_FIELDS);
  // The browser fetches a shortened value again by its key, without the projection. So values are
  // shortened only where that gives the same value.
  const preview = hasKey && projection.fields.length === 0 ? request.preview : undefined;
  return {
    ...toRows(documents, preview),
    nextCursor: more ? cursorAt(view, offset + documents.length, lastId) : null,
    ...(warnings.length > 0 && { warnings }),
  };
}
