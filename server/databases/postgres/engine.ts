import type { Connections, DatabaseSettings, Engine } from "../types";
import { createActivity } from "./activity";
import { createCatalog } from "./catalog/catalog";
import { resolveEndpoint, serverAddress } from "./connection/endpoint";
import { ConnectionPool, poolLimits } from "./connection/pool";
import { createMigrationTarget } from "./migrations/target";
import { createReviewer } from "./review/reviewer";
import { createRows } from "./rows/rows";
import { schemaLab } from "./schema/lab";
import { readLiveSchema } from "./schema/read-schema";

export interface PostgresConnections extends Connections {
  /** Browsing and editing. */
  main: ConnectionPool;
  /** One connection, so that monitoring answers while the main pool is full. */
  monitor: ConnectionPool;
  /** To directUrl. Its connections take session settings and locks, so each is used once. */
  direct: ConnectionPool;
}

/** Enough for several applies to wait on the migration lock, each with a watcher beside it. */
const MAX_DIRECT_CONNECTIONS = 10;

function createConnections(settings: DatabaseSettings): PostgresConnections {
  const endpoint = resolveEndpoint(settings.url, settings.root, process.env);
  const directEndpoint = settings.directUrl
    ? resolveEndpoint(settings.directUrl, settings.root, process.env)
    : endpoint;
  const limits = poolLimits(settings.pool, endpoint.pool);
  const main = new ConnectionPool(endpoint, limits);
  const monitor = new ConnectionPool(endpoint, { ...limits, max: 1 });
  const direct = new ConnectionPool(
    { ...directEndpoint, schema: directEndpoint.schema ?? endpoint.schema },
    { ...limits, max: MAX_DIRECT_CONNECTIONS },
  );
  return {
    main,
    monitor,
    direct,
    close: async () => void (await Promise.all([main.close(), monitor.close(), direct.close()])),
  };
}

export const postgresEngine: Engine = {
  schemes: ["postgres", "postgresql"],
  checkUrl: (url, root) => void resolveEndpoint(url, root, process.env),
  lab: schemaLab,
  createConnections,
  open(settings, connections) {
    const { main, monitor, direct } = connections as PostgresConnections;
    return {
      settings,
      engine: "PostgreSQL",
      address: `${serverAddress(main.endpoint)}/${main.endpoint.database}`,
      catalog: createCatalog(main),
      rows: createRows(main),
      activity: createActivity(main, monitor),
      reviewer: createReviewer(main),
      schema: { read: (ledger, signal) => readLiveSchema(main, ledger, signal) },
      lab: schemaLab,
      migrations: createMigrationTarget(main, { pool: direct, declared: settings.directUrl !== undefined }),
    };
  },
};
