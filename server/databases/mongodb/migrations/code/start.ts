import type { CodeProcess } from "../../../../../contracts/code-migrations";
import type { Script } from "../../../../../contracts/migration-target";
import { withDatabaseInPath } from "../../../shared/url-parts";
import type { MongoConnection } from "../../connection/connection";

/** As the driver will ask for them: those of the URL, and the members that they name. */
function hostsOf(connection: MongoConnection): Promise<string[]> {
  return connection.read(async (client, { signal }) => {
    const {
      hosts = [],
      passives = [],
      arbiters = [],
    } = await client.db("admin").command({ hello: 1 }, { signal });
    const all: string[] = [...client.options.hosts.map(String), ...hosts, ...passives, ...arbiters];
    return all.map((host) => host.toLowerCase().replace(/[[\]]/g, ""));
  });
}

/** Starts the process for a history's code, which can then reach only this database's servers. */
export async function startCode(
  connection: MongoConnection,
  code: NonNullable<Script["code"]>,
  request: { isScratch: boolean; signal: AbortSignal | undefined },
): Promise<CodeProcess> {
  const database = connection.databaseName();
  // The studio must be able to read each command.
  const dropped = request.isScratch ? ["compressors", "appName"] : ["compressors"];
  const url = withDatabaseInPath(connection.url.href, database, dropped);
  // By this name, what it leaves open on a scratch server is found again.
  const label = `${url.includes("?") ? "&" : "?"}appName=${database}`;
  const hosts = await hostsOf(connection);
  return code.start({
    ...request,
    env: connection.client.tunnel?.childEnvironment() ?? {},
    url: request.isScratch ? url + label : url,
    driverOptions: { hosts, database },
  });
}
