import type { Connections, DatabaseSettings, Share } from "../../../contracts/engine";
import { ConnectionBudget } from "../shared/connection-budget";
import { poolLimits } from "../shared/pool-limits";
import { tunnelFor } from "../shared/ssh/tunnel";
import { type Sampler, samplerFor } from "./activity/sampler";
import { type Endpoint, resolveEndpointOf, serverAddress } from "./connection/endpoint";
import { ConnectionPool } from "./connection/pool";

export interface MysqlConnections extends Connections {
  /** Browsing and editing. */
  main: ConnectionPool;
  /** The console, exports and imports, which may hold a connection for minutes. */
  console: ConnectionPool;
  /** To readOnlyUrl: for the SQL and the exports of those who may only read. */
  reader: ConnectionPool | undefined;
  /** To readOnlyUrl: for viewers' browsing, which their exports must not starve. */
  readerMain: ConnectionPool | undefined;
  /** Shared by the server's databases. It has a connection apart, so it answers while pools are full. */
  sampler: Sampler;
  /** One connection for health checks and statement statistics, which may be slow. */
  inspect: ConnectionPool;
  /** To directUrl. Its connections take session settings and locks, so each is used once. */
  direct: ConnectionPool;
}

/** Enough for several applies to wait on the migration lock, each with a watcher beside it. */
const DIRECT_LIMITS = { max: 10 };
const INSPECT_LIMITS = { max: 1, idleTimeoutMs: 2000, acquireTimeoutMs: 60_000 };

export function createConnections(settings: DatabaseSettings, share: Share): MysqlConnections {
  const tunnel = tunnelFor(settings, share);
  const resolve = (url: string): Endpoint => resolveEndpointOf(settings, url, tunnel);
  const endpoint = resolve(settings.url);
  const reader = settings.readOnlyUrl ? resolve(settings.readOnlyUrl) : undefined;
  const limits = poolLimits(settings.pool, endpoint.pool);
  // Each kind of work has a budget of its own, so that exports cannot starve another database's grid.
  function createPool(kind: string, target: Endpoint, own = {}): ConnectionPool {
    const budget = share(
      `mysql budget ${kind} ${serverAddress(target)}`,
      () => new ConnectionBudget(),
    );
    return new ConnectionPool(target, { ...limits, ...own }, budget);
  }
  const pools = {
    main: createPool("main", endpoint),
    console: createPool("console", endpoint),
    reader: reader && createPool("reader", reader),
    readerMain: reader && createPool("readerMain", reader),
    inspect: createPool("inspect", endpoint, INSPECT_LIMITS),
    direct: createPool(
      "direct",
      settings.directUrl ? resolve(settings.directUrl) : endpoint,
      DIRECT_LIMITS,
    ),
  };
  return {
    ...pools,
    sampler: samplerFor(endpoint, limits, share),
    async close() {
      await Promise.all(Object.values(pools).map((pool) => pool?.close()));
    },
  };
}

/** The pools as a viewer gets them: each one that can read a table leads to readOnlyUrl, if there is one. */
export function viewerPools(pools: MysqlConnections): MysqlConnections {
  const { reader, readerMain } = pools;
  if (!reader || !readerMain) return pools;
  return { ...pools, main: readerMain, console: reader, inspect: readerMain, direct: reader };
}
