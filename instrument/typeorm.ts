import { wrap } from "./calls.js";
import { familyOf } from "./lender.js";
import { mysql2PoolOf, watchMysql2Pool } from "./mysql2.js";
import { isPgPool, watchPgPool } from "./pg.js";
import type { Recorder, Watched } from "./recorder.js";
import { ReplaceablePools } from "./replaceable.js";

/** The parts of TypeORM that are used, so that the library needs neither it nor its types. */
interface DataSource {
  createQueryRunner: unknown;
  options: { type: unknown };
  driver: object;
}

/** What holds the pools of MySQL servers with replication. */
interface Cluster {
  _nodes: Record<string, { pool: unknown }>;
}

export function isDataSource(target: unknown): target is DataSource {
  const source = target as Partial<DataSource> | null;
  return (
    typeof source?.createQueryRunner === "function" && Boolean(source.driver && source.options)
  );
}

/** TypeORM uses the drivers' own pools, which it makes in `initialize()`. */
export function watchDataSource(
  { driver, options }: DataSource,
  recorder: Recorder,
): Watched | undefined {
  const family = familyOf(options.type);
  if (!family) return undefined;
  const pools = new ReplaceablePools(recorder);

  function watchPool(pool: unknown): Watched {
    if (isPgPool(pool)) return watchPgPool(pool, recorder);
    const mysqlPool = mysql2PoolOf(pool);
    if (mysqlPool) return watchMysql2Pool(mysqlPool, recorder);
    throw new Error("TypeORM's driver is neither pg nor mysql2.");
  }

  /** TypeORM stores a cluster first, and then adds its servers. */
  function watchCluster(cluster: Cluster): Watched[] {
    const seen = new Set<unknown>();
    function watchNew(): Watched[] {
      const added = Object.values(cluster._nodes).filter(({ pool }) => !seen.has(pool));
      for (const { pool } of added) seen.add(pool);
      return added.map(({ pool }) => watchPool(pool));
    }
    wrap(cluster, "add", (call, parts) => {
      const result = call(...parts);
      pools.add("poolCluster", watchNew);
      return result;
    });
    return watchNew();
  }

  if (family === "postgres") {
    return pools
      .follow(driver, "master", (pool) => [watchPool(pool)])
      .follow(driver, "slaves", (slaves) => (slaves as unknown[]).map(watchPool));
  }
  return pools
    .follow(driver, "pool", (pool) => [watchPool(pool)])
    .follow(driver, "poolCluster", (cluster) => watchCluster(cluster as Cluster));
}
