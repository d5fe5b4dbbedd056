import type { FoundTable, Survey } from "../../migration-types";
import { collectionOf, type MongoConnection } from "../connection/connection";
import { ifAvailable } from "../connection/errors";
import { LEDGER_COLLECTION, LOCK_COLLECTION } from "./commands";

const OWN_COLLECTIONS = [LEDGER_COLLECTION, LOCK_COLLECTION, "_prisma_migrations"];
const MAX_COLLECTIONS = 20;
const MAX_DOCUMENTS = 20_000;

/** A collection's columns are the fields of its first document. */
export function surveyCollections(
  connection: MongoConnection,
  namePattern: string,
  signal?: AbortSignal,
): Promise<Survey> {
  return connection.read(async (client, options) => {
    const schema = connection.databaseName();
    const listing = client.db(schema).listCollections({}, { ...options, nameOnly: true, authorizedCollections: true });
    const listed = await ifAvailable(listing.toArray());
    const names = (listed ?? []).map(({ name }) => name).filter((name) => !OWN_COLLECTIONS.includes(name));
    const pattern = new RegExp(namePattern, "i");
    const tables: FoundTable[] = [];
    for (const table of names.filter((name) => pattern.test(name)).slice(0, MAX_COLLECTIONS)) {
      const first = await ifAvailable(collectionOf(client, { schema, table }).findOne({}, options));
      const columns = Object.keys(first ?? {}).filter((name) => name !== "_id");
      tables.push({ schema, table, columns, isOnPath: true });
    }
    return { tables, hasTables: names.length > 0, isWhole: listed !== undefined };
  }, signal);
}

function textOf(value: unknown): string | null {
  return ["string", "number", "bigint"].includes(typeof value) ? String(value) : null;
}

export function readCollection(
  connection: MongoConnection,
  table: FoundTable,
  fields: string[],
  signal?: AbortSignal,
): Promise<Record<string, string | null>[] | null> {
  return connection.read(async (client, options) => {
    const found = collectionOf(client, table).find({}, { ...options, limit: MAX_DOCUMENTS });
    const records = found.map((document) => Object.fromEntries(fields.map((name) => [name, textOf(document[name])])));
    return (await ifAvailable(records.toArray())) ?? null;
  }, signal);
}
