import type { DatabaseServer } from "../../../contracts/engine";
import { withDatabaseInPath } from "../shared/url-parts";
import { SYSTEM_DATABASES } from "./catalog/collections";
import type { MongoConnection } from "./connection/connection";
import type { MongoConnections } from "./pools";

async function listDatabases(main: MongoConnection, signal?: AbortSignal): Promise<string[]> {
  const { databases } = await main.read(
    (client, options) =>
      client
        .db("admin")
        .admin()
        .listDatabases({ ...options, nameOnly: true, authorizedDatabases: true }),
    signal,
  );
  return databases
    .map(({ name }) => name)
    .filter((name) => !SYSTEM_DATABASES.includes(name))
    .sort((a, b) => a.localeCompare(b));
}

/**
 * The path of a URL also says where its user is kept, unless an option or a DNS record does. The
 * connected client knows which it was.
 */
async function urlFor(connection: MongoConnection, name: string): Promise<string> {
  const { href, options } = connection.url;
  const url = withDatabaseInPath(href, name);
  const source = await connection.use(async (client) => client.options.credentials?.source);
  if (!source || options.has("authsource")) return url;
  return `${url}${url.includes("?") ? "&" : "?"}authSource=${encodeURIComponent(source)}`;
}

export function createServer({ main, reader }: MongoConnections): DatabaseServer {
  return {
    address: main.url.server,
    databaseName: main.url.database,
    listDatabases: (signal) => listDatabases(main, signal),
    urlsFor: async (name) => ({
      url: await urlFor(main, name),
      readOnlyUrl: reader && (await urlFor(reader, name)),
    }),
  };
}
