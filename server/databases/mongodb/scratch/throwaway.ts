import type { CollectionInfo, Db } from "mongodb";
import type { Throwaway, ThrowawayServer } from "../../../../contracts/throwaway";
import { StudioError } from "../../../base/errors";
import { findMongod, startMongod } from "./mongod";

/** Numbers keep their types on the way through. */
const EXACT = { promoteValues: false, bsonRegExp: true };

async function copyCollection(from: Db, to: Db, info: CollectionInfo): Promise<void> {
  const { name, type, options = {} } = info;
  // The server lists a time series' bucket size, and refuses it beside a granularity.
  if (options.timeseries?.granularity) delete options.timeseries.bucketMaxSpanSeconds;
  await to.command({ create: name, ...options });
  if (type === "view") return;
  const source = from.collection(name);
  const listed = await source.listIndexes().toArray();
  const indexes = listed.filter((index) => index.name !== "_id_" && !index.clustered);
  if (indexes.length > 0) await to.command({ createIndexes: name, indexes });
  const unchecked = { bypassDocumentValidation: true };
  if (type === "collection" && !options.capped) {
    const into = { db: to.databaseName, coll: name };
    await source.aggregate([{ $merge: { into } }], unchecked).toArray();
    return;
  }
  const documents = await source.find({}, EXACT).toArray();
  if (documents.length > 0) await to.collection(name).insertMany(documents, unchecked);
}

async function start(): Promise<ThrowawayServer> {
  const program = findMongod();
  if (!program)
    throw new StudioError({
      code: "scratch_failed",
      message: "There is no MongoDB to make a throwaway database on.",
      why: "This machine has no mongod on its PATH.",
      fix: "Install the server. It need not be running.",
    });
  const { MongoClient } = await import("mongodb");
  const server = await startMongod(program);
  const client = new MongoClient(server.url);
  return {
    urlOf: (name) => server.url.replace("/?", `/${name}?`),
    isRunning: server.isRunning,
    // A database exists from its first write.
    create: async () => undefined,
    seal: async () => 8,
    async copy(template, name) {
      const from = client.db(template);
      const collections = await from.listCollections({}, { nameOnly: false }).toArray();
      for (const info of collections.filter((one) => !one.name.startsWith("system.")))
        await copyCollection(from, client.db(name), info);
    },
    async drop(name) {
      await client.db(name).dropDatabase();
    },
    async stop() {
      if (server.isRunning()) await client.close();
      await server.stop();
    },
  };
}

export const throwaway: Throwaway = { start };
