import type { DatabaseServer, DatabaseSettings } from "../../../contracts/engine";
import { withDatabaseInPath } from "../shared/url-parts";
import { serverAddress } from "./connection/endpoint";
import type { ConnectionPool } from "./connection/pool";
import { readTransaction } from "./connection/transaction";

/** A connection limit of -2 marks a database whose DROP was interrupted. */
const DATABASES = `
  SELECT datname AS name FROM pg_catalog.pg_database
  WHERE datallowconn AND NOT datistemplate AND datconnlimit <> -2
    AND pg_catalog.has_database_privilege(oid, 'CONNECT')
  ORDER BY lower(datname), datname`;

/** `dbname` would win over the path, and Prisma's `schema` is a schema of the first database. */
const OF_ONE_DATABASE = ["dbname", "schema"];

export function createServer(settings: DatabaseSettings, main: ConnectionPool): DatabaseServer {
  return {
    address: serverAddress(main.endpoint),
    databaseName: main.endpoint.database,
    async listDatabases(signal) {
      const found = await readTransaction(main, { signal }, (session) =>
        session.select<{ name: string }>(DATABASES),
      );
      return found.map(({ name }) => name);
    },
    async urlsFor(name) {
      const moved = (url: string): string => withDatabaseInPath(url, name, OF_ONE_DATABASE);
      const { url, directUrl, readOnlyUrl, poolerUrl } = settings;
      return {
        url: moved(url),
        directUrl: directUrl && moved(directUrl),
        readOnlyUrl: readOnlyUrl && moved(readOnlyUrl),
        poolerUrl,
      };
    },
  };
}
