import { type Method, wrap } from "./calls.js";
import { type Family, familyOf, Lender, type Levels } from "./lender.js";
import type { Checkout, Recorder, Watched } from "./recorder.js";
import { ReplaceablePools } from "./replaceable.js";

/** The parts of Knex that are used, so that the library needs neither it nor its types. */
interface Knex {
  client: {
    dialect: unknown;
    acquireConnection: unknown;
    transaction: Method;
    /** A transaction looks like Knex itself, but has no pool. */
    transacting?: boolean;
    config?: { connectionPool?: object };
  };
}

/** Knex's pool, which comes from tarn. */
interface Pool {
  acquire(): { promise: Promise<unknown> };
  numUsed(): number;
  numFree(): number;
  numPendingAcquires(): number;
  numPendingCreates(): number;
  max: number;
  destroyed: boolean;
}

export function isKnex(target: unknown): target is Knex {
  const client = (target as Partial<Knex> | null)?.client;
  return typeof client?.acquireConnection === "function" && !client.transacting;
}

/** A driver's own pool, if Knex was given one to use instead of making its own. */
export function nativePoolOf({ client }: Knex): object | undefined {
  const pool = client.config?.connectionPool;
  return pool && !("numUsed" in pool) ? pool : undefined;
}

/** The stack of the transaction that is asking the pool at this moment. */
let passingTrace: Checkout["trace"];

/** A transaction takes its connection some ticks later, when its caller is off the stack. */
function traceTransactions(client: Knex["client"], recorder: Recorder): void {
  const { transaction } = client;
  function tracedTransaction(this: unknown, ...parts: unknown[]): unknown {
    const trace = recorder.trace(tracedTransaction);
    const started = transaction.apply(this, parts) as object;
    wrap(started, "acquireConnection", (call, given) => {
      passingTrace = trace;
      try {
        return call(...given);
      } finally {
        passingTrace = undefined;
      }
    });
    return started;
  }
  client.transaction = tracedTransaction;
}

function watchPool(pool: Pool, family: Family, recorder: Recorder): Watched {
  const levels = (): Levels => ({
    lent: pool.numUsed(),
    opening: pool.numPendingCreates(),
    idle: pool.numFree(),
    asking: pool.numPendingAcquires(),
    max: pool.max,
  });
  // A pool that is not tarn's throws here, before anything of it is changed.
  levels();
  const lender = new Lender(recorder, family, levels, () => pool.destroyed);
  const acquire = pool.acquire.bind(pool);
  pool.acquire = function watchedAcquire() {
    const watchAnswer = lender.ask(passingTrace ?? recorder.trace(watchedAcquire));
    const pending = acquire();
    pending.promise = watchAnswer(pending.promise);
    return pending;
  };
  wrap(pool, "release", (call, parts) => {
    lender.giveBack(parts[0]);
    return call(...parts);
  });
  return lender;
}

export function watchKnex({ client }: Knex, recorder: Recorder): Watched | undefined {
  const family = familyOf(client.dialect);
  if (!family) return undefined;
  if (recorder.settings.stacks) traceTransactions(client, recorder);
  return new ReplaceablePools(recorder).follow(client, "pool", (pool) => [
    watchPool(pool as Pool, family, recorder),
  ]);
}
