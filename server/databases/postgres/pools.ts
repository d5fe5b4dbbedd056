import type { Connections, DatabaseSettings, Share } from "../../../contracts/engine";
import { ConnectionBudget } from "../shared/connection-budget";
import { type PoolLimits, poolLimits } from "../shared/pool-limits";
import { RoundReading } from "../shared/round-reading";
import { tunnelFor } from "../shared/ssh/tunnel";
import type { BouncerPool } from "./activity/pgbouncer";
import { DatabaseSampler, type SamplerGroups } from "./activity/sampler";
import { WatchingLogin, WatchingPool } from "./activity/watching-pool";
import { type Endpoint, resolveEndpointOf, serverAddress } from "./connection/endpoint";
import { ConnectionPool } from "./connection/pool";

/** PgBouncer's admin console, which lists the pools of every database at once. */
interface PoolerConsole {
  pool: ConnectionPool;
  reading: RoundReading<BouncerPool[]>;
  close(): Promise<void>;
}

export interface PostgresConnections extends Connections {
  /** Browsing and editing. */
  main: ConnectionPool;
  /** The console, exports and imports, which may hold a connection for minutes. */
  console: ConnectionPool;
  /** To readOnlyUrl: for the SQL and the exports of those who may only read. */
  reader: ConnectionPool | undefined;
  /** To readOnlyUrl: for viewers' browsing, which their exports must not starve. */
  readerMain: ConnectionPool | undefined;
  /** It has a connection apart, so that monitoring answers while the main pool is full. */
  sampler: DatabaseSampler;
  /**
   * One connection for health checks and statement statistics, which may be slow and must not hold
   * up a sample.
   */
  inspect: ConnectionPool;
  /** To directUrl. Its connections take session settings and locks, so each is used once. */
  direct: ConnectionPool;
  pooler: PoolerConsole | undefined;
}

/** Enough for several applies to wait on the migration lock, each with a watcher beside it. */
const MAX_DIRECT_CONNECTIONS = 10;
const INSPECT_IDLE_MS = 2000;
const INSPECT_WAIT_MS = 60_000;

function createPoolerConsole(endpoint: Endpoint, limits: PoolLimits): PoolerConsole {
  const pool = new ConnectionPool(endpoint, limits);
  return { pool, reading: new RoundReading(), close: () => pool.close() };
}

export function createConnections(settings: DatabaseSettings, share: Share): PostgresConnections {
  const tunnel = tunnelFor(settings, share);
  const resolve = (url: string): Endpoint => resolveEndpointOf(settings, url, tunnel);
  const endpoint = resolve(settings.url);
  const resolveBeside = (url: string): Endpoint => {
    const other = resolve(url);
    return { ...other, schema: other.schema ?? endpoint.schema };
  };
  const directEndpoint = settings.directUrl ? resolveBeside(settings.directUrl) : endpoint;
  // A full pooler would queue the very queries that say why it is full. Its console then tells
  // whether it is up.
  const watching = new WatchingLogin(endpoint, settings.poolerUrl ? directEndpoint : endpoint);
  const watched = watching.endpoint;
  const limits = poolLimits(settings.pool, endpoint.pool);
  const single = { ...limits, max: 1 };
  const readerEndpoint = settings.readOnlyUrl ? resolveBeside(settings.readOnlyUrl) : undefined;
  // Each kind of work has a budget of its own, so that exports cannot starve another database's grid.
  const budgetFor = (kind: string, target: Endpoint): ConnectionBudget =>
    share(`postgres budget ${kind} ${serverAddress(target)}`, () => new ConnectionBudget());
  const createPool = (kind: string, target: Endpoint, own: PoolLimits): ConnectionPool =>
    new ConnectionPool(target, own, budgetFor(kind, target));
  const createWatchingPool = (kind: string, own: PoolLimits): ConnectionPool =>
    new WatchingPool(watching, own, budgetFor(kind, watched));
  const { poolerUrl } = settings;
  const poolerEndpoint = poolerUrl ? resolve(poolerUrl) : undefined;
  const pools = {
    main: createPool("main", endpoint, limits),
    console: createPool("console", endpoint, limits),
    reader: readerEndpoint && createPool("reader", readerEndpoint, limits),
    readerMain: readerEndpoint && createPool("readerMain", readerEndpoint, limits),
    inspect: createWatchingPool("inspect", {
      ...single,
      idleTimeoutMs: INSPECT_IDLE_MS,
      acquireTimeoutMs: INSPECT_WAIT_MS,
    }),
    direct: createPool("direct", directEndpoint, { ...limits, max: MAX_DIRECT_CONNECTIONS }),
  };
  const monitor = createWatchingPool("monitor", single);
  const samplers = `postgres samplers ${serverAddress(watched)} ${watched.wanted}`;
  const sampler = new DatabaseSampler(
    monitor,
    share(samplers, (): SamplerGroups => new Map()),
  );
  return {
    ...pools,
    sampler,
    pooler:
      poolerEndpoint &&
      share(`pgbouncer ${poolerUrl}`, () => createPoolerConsole(poolerEndpoint, single)),
    async close() {
      sampler.leave();
      await Promise.all([monitor, ...Object.values(pools)].map((pool) => pool?.close()));
    },
  };
}

/**
 * The pools as a viewer gets them: each one that can read a table leads to readOnlyUrl. Without that URL, they are the
 * studio's own.
 */
export function viewerPools(pools: PostgresConnections): PostgresConnections {
  const { reader, readerMain, sampler, close } = pools;
  if (!reader || !readerMain) return pools;
  return {
    main: readerMain,
    console: reader,
    reader,
    readerMain,
    sampler,
    inspect: readerMain,
    direct: reader,
    pooler: undefined,
    close,
  };
}
