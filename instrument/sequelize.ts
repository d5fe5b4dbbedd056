import { performance } from "node:perf_hooks";
import { observe, wrap } from "./calls.js";
import { type Family, familyOf, Lender, type Levels } from "./lender.js";
import type { Recorder, Watched } from "./recorder.js";
import { ReplaceablePools } from "./replaceable.js";

/** The parts of Sequelize 6 that are used, so that the library needs neither it nor its types. */
interface Sequelize {
  getDialect(): string;
  options: { databaseVersion: unknown };
  connectionManager: { pool: unknown };
}

interface Pool {
  acquire(): Promise<unknown>;
  size: number;
  using: number;
  available: number;
  waiting: number;
  maxSize: number;
  _draining: boolean;
}

export function isSequelize(target: unknown): target is Sequelize {
  const sequelize = target as Partial<Sequelize> | null;
  return typeof sequelize?.getDialect === "function" && Boolean(sequelize.connectionManager?.pool);
}

function watchPool(pool: Pool, family: Family, recorder: Recorder): Watched {
  const levels = (): Levels => ({
    lent: pool.using,
    opening: Math.max(0, pool.size - pool.using - pool.available),
    idle: pool.available,
    asking: pool.waiting,
    max: pool.maxSize,
  });
  const lender = new Lender(recorder, family, levels, () => pool._draining && pool.size === 0);
  const acquire = pool.acquire.bind(pool);
  pool.acquire = function watchedAcquire() {
    const watchAnswer = lender.ask(recorder.trace(watchedAcquire));
    return watchAnswer(acquire());
  };
  for (const name of ["release", "destroy"])
    wrap(pool, name, (call, parts) => {
      lender.giveBack(parts[0]);
      return call(...parts);
    });
  return lender;
}

export function watchSequelize(sequelize: Sequelize, recorder: Recorder): Watched | undefined {
  const family = familyOf(sequelize.getDialect());
  if (!family) return undefined;
  // Until it knows the server's version, Sequelize connects outside its pool to ask for it.
  wrap(sequelize.connectionManager, "_connect", (call, parts) => {
    if (sequelize.options.databaseVersion !== 0) return call(...parts);
    const askedAt = performance.now();
    return observe(call, parts, (error) => error && recorder.refused(askedAt, false));
  });
  return new ReplaceablePools(recorder).follow(sequelize.connectionManager, "pool", (pool) => {
    // With replication there are two.
    const { read, write } = pool as { read?: Pool; write?: Pool };
    const pools = read && write ? [write, read] : [pool as Pool];
    return pools.map((one) => watchPool(one, family, recorder));
  });
}
