import type { CollectionInfo, Document, MongoClient } from "mongodb";
import type { Lineage, LineageTable, ViewSource } from "../../../../contracts/masking";
import type { TableName } from "../../../../contracts/tables";
import { labelOf } from "../../shared/masking";
import { databaseNames, mapFew } from "../catalog/collections";
import { collectionOf, type MongoConnection, type ReadOptions } from "../connection/connection";
import { hasCode, ifAvailable } from "../connection/errors";

/** A rare field is found only by reading the collection, which is given this long. */
const SEARCH_MS = 500;
const SEARCH_AGAIN_MS = 60_000;

/** By client and field: when a search for it last ran out of time. */
const slowSearches = new WeakMap<MongoClient, Map<string, number>>();

/** The names that stages take for another collection, at any depth. */
function joinedBy(value: unknown): unknown[] {
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([key, inner]) => {
    const nested = joinedBy(inner);
    if (key === "$lookup" || key === "$graphLookup") return [inner?.from, ...nested];
    if (key !== "$unionWith") return nested;
    return [typeof inner === "string" ? inner : inner?.coll, ...nested];
  });
}

/** Only a first stage that plainly keeps or drops fields says what the others can see. */
function narrowedBy({ $unset, $project }: Document = {}): Pick<ViewSource, "columns" | "except"> {
  if ($unset) return { except: [$unset].flat() };
  const flags = Object.entries($project ?? {}).map(([path, flag]) => [path, String(flag)] as const);
  const isPlain = Object.values($project ?? {}).every(
    (flag) => typeof flag !== "string" && !Array.isArray(flag),
  );
  const pathsWith = (...values: string[]): string[] =>
    flags.filter(([, flag]) => values.includes(flag)).map(([path]) => path);
  const kept = pathsWith("1", "true");
  const dropped = pathsWith("0", "false");
  if (!isPlain || kept.length + dropped.length < flags.length) return {};
  return kept.length > 0 ? { columns: ["_id", ...kept] } : { except: dropped };
}

function traceView(schema: string, { options }: CollectionInfo): Partial<LineageTable> {
  const { viewOn, pipeline = [] } = options ?? {};
  const joined = joinedBy(pipeline).filter((name) => name !== undefined);
  if ([viewOn, ...joined].some((name) => typeof name !== "string"))
    return { opaque: "is a view whose sources the studio's login cannot see" };
  return {
    reads: [
      { schema, table: viewOn, ...narrowedBy(pipeline[0]) },
      ...joined.map((table) => ({ schema, table: String(table) })),
    ],
  };
}

async function listTables(
  client: MongoClient,
  schema: string,
  options: ReadOptions,
): Promise<LineageTable[]> {
  const list = (more: object): Promise<CollectionInfo[]> =>
    client
      .db(schema)
      .listCollections<CollectionInfo>({}, { ...options, ...more })
      .toArray();
  const infos =
    (await ifAvailable(list({ nameOnly: false }))) ??
    (await list({ nameOnly: true, authorizedCollections: true }));
  return infos
    .filter(({ name }) => !name.startsWith("system."))
    .map((info) => ({
      schema,
      table: info.name,
      columns: [],
      ...(info.type === "view" && traceView(schema, info)),
    }));
}

/** Undefined where the search was cut short. */
async function hasField(
  client: MongoClient,
  name: TableName,
  path: string,
  options: ReadOptions,
): Promise<boolean | undefined> {
  const searches = slowSearches.get(client) ?? new Map<string, number>();
  slowSearches.set(client, searches);
  const key = `${labelOf(name)}.${path}`;
  if (Date.now() - (searches.get(key) ?? 0) < SEARCH_AGAIN_MS) return undefined;
  try {
    const briefly = { ...options, maxTimeMS: SEARCH_MS, projection: { _id: 1 } };
    return (
      (await collectionOf(client, name).findOne({ [path]: { $exists: true } }, briefly)) !== null
    );
  } catch (error) {
    if (!hasCode(error, "maxTimeExpired")) throw error;
    searches.set(key, Date.now());
    return undefined;
  }
}

/** Gives the entry's field to the collections that have it, or that have no documents to tell by. */
async function placeEntry(
  client: MongoClient,
  entry: string,
  tables: LineageTable[],
  options: ReadOptions,
): Promise<void> {
  const owners = tables.filter((table) =>
    entry.toLowerCase().startsWith(`${labelOf(table).toLowerCase()}.`),
  );
  const isOrphan = owners.length === 0;
  // The collection may have been renamed, and its field is then in another.
  await mapFew(isOrphan ? tables.filter(({ reads }) => !reads) : owners, async (table) => {
    const path = isOrphan
      ? entry.split(".").slice(2).join(".")
      : entry.slice(labelOf(table).length + 1);
    const isThere =
      (await hasField(client, table, path, options)) !== false ||
      (!isOrphan &&
        !(await collectionOf(client, table).findOne({}, { ...options, projection: { _id: 1 } })));
    if (isThere) table.columns.push({ name: path, type: "masked" });
  });
}

export function readLineage(
  connection: MongoConnection,
  entries: string[],
  signal?: AbortSignal,
): Promise<Lineage> {
  return connection.read(async (client, options) => {
    const named = [...new Set(entries.map((entry) => entry.split(".")[0] ?? ""))];
    const schemas = (await databaseNames(connection, client, options)) ?? named;
    const tables = (await mapFew(schemas, (schema) => listTables(client, schema, options))).flat();
    for (const entry of entries) await placeEntry(client, entry, tables, options);
    return { tables, links: [] };
  }, signal);
}
