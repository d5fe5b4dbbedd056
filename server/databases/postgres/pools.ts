import type { Connections, DatabaseSettings } from "../../../contracts/engine";
import { type Endpoint, resolveEndpoint } from "./connection/endpoint";
import { ConnectionPool, poolLimits } from "./connection/pool";

export interface PostgresConnections extends Connections {
  /** Browsing and editing. */
  main: ConnectionPool;
  /** The console, exports and imports, which may hold a connection for minutes. */
  console: ConnectionPool;
  /** To readOnlyUrl: for the SQL and the exports of those who may only read. */
  reader: ConnectionPool | undefined;
  /** To readOnlyUrl: for viewers' browsing, which their exports must not starve. */
  readerMain: ConnectionPool | undefined;
  /** One connection, so that monitoring answers while the main pool is full. */
  monitor: ConnectionPool;
  /**
   * One connection for health checks and statement statistics, which may be slow and must not hold
   * up a sample.
   */
  inspect: ConnectionPool;
  /** To directUrl. Its connections take session settings and locks, so each is used once. */
  direct: ConnectionPool;
  /** To PgBouncer's admin console. */
  pooler: ConnectionPool | undefined;
}

/** Enough for several applies to wait on the migration lock, each with a watcher beside it. */
const MAX_DIRECT_CONNECTIONS = 10;
const INSPECT_IDLE_MS = 2000;
const INSPECT_WAIT_MS = 60_000;

export function createConnections(settings: DatabaseSettings): PostgresConnections {
  const resolve = (url: string): Endpoint =>
    resolveEndpoint(url, settings.root, settings.env ?? process.env);
  const endpoint = resolve(settings.url);
  const resolveBeside = (url: string): Endpoint => {
    const other = resolve(url);
    return { ...other, schema: other.schema ?? endpoint.schema };
  };
  const directEndpoint = settings.directUrl ? resolveBeside(settings.directUrl) : endpoint;
  // A full pooler would queue the very queries that say why it is full. Its console then tells
  // whether it is up.
  const watched = settings.poolerUrl ? directEndpoint : endpoint;
  const limits = poolLimits(settings.pool, endpoint.pool);
  const single = { ...limits, max: 1 };
  const readerEndpoint = settings.readOnlyUrl ? resolveBeside(settings.readOnlyUrl) : undefined;
  const pools = {
    main: new ConnectionPool(endpoint, limits),
    console: new ConnectionPool(endpoint, limits),
    reader: readerEndpoint && new ConnectionPool(readerEndpoint, limits),
    readerMain: readerEndpoint && new ConnectionPool(readerEndpoint, limits),
    monitor: new ConnectionPool(watched, single),
    inspect: new ConnectionPool(watched, {
      ...single,
      idleTimeoutMs: INSPECT_IDLE_MS,
      acquireTimeoutMs: INSPECT_WAIT_MS,
    }),
    direct: new ConnectionPool(directEndpoint, { ...limits, max: MAX_DIRECT_CONNECTIONS }),
    pooler: settings.poolerUrl
      ? new ConnectionPool(resolve(settings.poolerUrl), single)
      : undefined,
  };
  return {
    ...pools,
    close: async () => void (await Promise.all(Object.values(pools).map((pool) => pool?.close()))),
  };
}

/**
 * The pools as a viewer gets them: each one leads to readOnlyUrl. Without that URL, they are the
 * studio's own.
 */
export function viewerPools(pools: PostgresConnections): PostgresConnections {
  const { reader, readerMain, close } = pools;
  if (!reader || !readerMain) return pools;
  return {
    main: readerMain,
    console: reader,
    reader,
    readerMain,
    monitor: readerMain,
    inspect: readerMain,
    direct: reader,
    pooler: undefined,
    close,
  };
}
