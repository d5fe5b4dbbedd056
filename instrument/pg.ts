import type { EventEmitter } from "node:events";
import { performance } from "node:perf_hooks";
import { Chain, Turns } from "./chains.js";
import { LoneQueries, type LoneQuery } from "./lone-queries.js";
import type { Checkout, Connection, Recorder, Watched } from "./recorder.js";
import type { Shape } from "./shapes.js";
import { sqlShape } from "./sql-shape.js";

type Callback = (error?: unknown, value?: unknown, more?: unknown) => unknown;
type Query = (config?: unknown, values?: unknown, callback?: unknown) => unknown;

/** The parts of node-postgres that are used, so that the library needs neither it nor its types. */
interface Client extends EventEmitter {
  query: Query;
  processID?: number;
  getTransactionStatus?(): string | null;
  connection?: EventEmitter;
}

export interface Pool extends EventEmitter {
  connect(callback?: Callback): unknown;
  query: Query;
  options: { max: number };
  totalCount: number;
  idleCount: number;
  waitingCount: number;
  ended?: boolean;
}

interface ClientState extends Connection {
  checkout: Checkout | undefined;
  chain: Chain | undefined;
  /** Set instead of the two above while it serves `pool.query`. */
  lone: LoneQuery | undefined;
}

/**
 * Following a query across turns of the event loop is the most expensive part, so only this many
 * per second are followed.
 */
const FOLLOWED_A_SECOND = 200;
const TIMEOUT_MESSAGE = "timeout exceeded when trying to connect";

export function isPgPool(target: unknown): target is Pool {
  const pool = target as Partial<Pool> | null;
  return (
    typeof pool?.connect === "function" &&
    typeof pool.waitingCount === "number" &&
    Boolean(pool.options)
  );
}

/**
 * Calls `query`, and calls `done` just before the application gets the outcome, whether by callback
 * or by promise.
 */
function observe(
  query: Query,
  self: Client,
  config: unknown,
  values: unknown,
  callback: unknown,
  done: (failed: boolean) => void,
): unknown {
  const given = typeof callback === "function" ? callback : values;
  if (typeof given === "function") {
    const wrapped = function (this: unknown, error: unknown, value: unknown): unknown {
      done(Boolean(error));
      return given.call(this, error, value);
    };
    return given === callback
      ? query.call(self, config, values, wrapped)
      : query.call(self, config, wrapped);
  }
  const result = query.call(self, config, values, callback) as Promise<unknown> | undefined;
  if (typeof result?.then !== "function") {
    // A cursor or a stream. The client says when it has nothing left to run.
    self.once("drain", () => done(false));
    return result;
  }
  // The derived promise is the one handed back, so a rejection that nobody handles is still
  // reported.
  return result.then(
    (value) => {
      done(false);
      return value;
    },
    (error: unknown) => {
      done(true);
      throw error;
    },
  );
}

/** Older versions of the driver receive the transaction status, but do not keep it. */
function transactionProbe(client: Client): () => boolean {
  let heard: string | undefined;
  let ended = false;
  if (!client.getTransactionStatus) {
    client.connection?.prependListener("readyForQuery", (message?: { status?: string }) => {
      heard = message?.status;
    });
  }
  client.once("end", () => {
    ended = true;
  });
  return () => !ended && ["T", "E"].includes(client.getTransactionStatus?.() ?? heard ?? "");
}

export function watchPgPool(pool: Pool, recorder: Recorder): Watched {
  const states = new Map<Client, ClientState>();
  // A tick queued from a microtask runs after every `await` that the answer has resumed.
  const settled = Promise.resolve();
  const turns = new Turns((end) => void settled.then(() => process.nextTick(end)));
  const budget = { left: 0, until: 0 };
  const loneQueries = new LoneQueries(recorder);
  /** A call of `pool.query` on its way to `pool.connect`. */
  let passing: LoneQuery | undefined;

  function shapeOf(config: unknown): Shape {
    const text = typeof config === "string" ? config : (config as { text?: unknown }).text;
    return typeof text === "string"
      ? recorder.shapeOf(text, sqlShape)
      : recorder.shapes.get("(no text)");
  }

  function watchClient(client: Client): ClientState {
    const state: ClientState = {
      pid: client.processID ?? null,
      inTransaction: transactionProbe(client),
      checkout: undefined,
      chain: undefined,
      lone: undefined,
    };
    states.set(client, state);
    const { query } = client;
    function timed(config: unknown, values: unknown, callback: unknown): unknown {
      const { checkout, chain } = state;
      const shape = shapeOf(config);
      if (chain) recorder.issued(shape, chain);
      const startedAt = performance.now();
      recorder.started(shape, checkout);
      const done = (failed: boolean): void =>
        recorder.finished(shape, checkout, startedAt, performance.now(), failed);
      try {
        return observe(query, client, config, values, callback, done);
      } catch (error) {
        done(true);
        throw error;
      }
    }
    client.query = (config, values, callback) =>
      state.lone || !config
        ? query.call(client, config, values, callback)
        : timed(config, values, callback);
    return state;
  }

  const stateOf = (client: Client): ClientState => states.get(client) ?? watchClient(client);

  /**
   * A request that finds an idle connection is queued for one tick, but does not wait for the pool.
   */
  const mustWait = (): boolean => pool.idleCount <= pool.waitingCount;

  function lend(client: Client, askedAt: number, waited: boolean, trace: Checkout["trace"]): void {
    const state = stateOf(client);
    state.checkout = recorder.acquired(askedAt, waited ? performance.now() : askedAt, state, trace);
    state.chain = new Chain();
  }

  const refuse = (error: unknown, askedAt: number): void =>
    recorder.refused(askedAt, (error as Error | undefined)?.message === TIMEOUT_MESSAGE);

  const { connect, query } = pool;

  function connectFor(lone: LoneQuery, callback: Callback): unknown {
    passing = undefined;
    const waits = mustWait();
    return connect.call(pool, (error, client, release) => {
      if (waits) lone.takenAt = performance.now();
      if (client) stateOf(client as Client).lone = lone;
      else refuse(error, lone.askedAt);
      return callback(error, client, release);
    });
  }

  pool.connect = function watchedConnect(callback) {
    if (passing && callback) return connectFor(passing, callback);
    const askedAt = performance.now();
    const waits = mustWait();
    const trace = recorder.trace(watchedConnect);
    if (typeof callback === "function") {
      return connect.call(pool, (error, client, release) => {
        if (client) lend(client as Client, askedAt, waits, trace);
        else refuse(error, askedAt);
        return callback(error, client, release);
      });
    }
    return (connect.call(pool) as Promise<Client>).then(
      (client) => {
        lend(client, askedAt, waits, trace);
        return client;
      },
      (error: unknown) => {
        refuse(error, askedAt);
        throw error;
      },
    );
  };

  pool.query = (config, values, callback) => {
    if (!config || typeof config === "function") return query.call(pool, config, values, callback);
    const askedAt = performance.now();
    if (askedAt > budget.until)
      Object.assign(budget, { left: FOLLOWED_A_SECOND, until: askedAt + 1000 });
    const shape = shapeOf(config);
    const chain = budget.left-- > 0 ? turns.current() : undefined;
    if (chain) recorder.issued(shape, chain);
    passing = {
      shape,
      chain,
      askedAt,
      takenAt: askedAt,
      endedAt: askedAt,
      failed: false,
      checkout: undefined,
    };
    try {
      return query.call(pool, config, values, callback);
    } finally {
      passing = undefined;
    }
  };

  pool.on("release", (error: unknown, client: Client) => {
    const state = states.get(client);
    if (state?.lone) {
      const { lone } = state;
      state.lone = undefined;
      lone.endedAt = performance.now();
      lone.failed = Boolean(error);
      if (lone.chain) turns.resume(lone.chain);
      loneQueries.ended(lone);
    } else if (state?.checkout) {
      recorder.released(state.checkout, performance.now());
      state.checkout = state.chain = undefined;
    }
  });
  pool.on("remove", (client: Client) => states.delete(client));

  return {
    gauges() {
      const { totalCount, idleCount, waitingCount, options } = pool;
      // A request that is about to be handed an idle connection is queued for one tick, but is not
      // waiting.
      const room = idleCount + Number(options.max) - totalCount;
      return {
        pool_active_connections: totalCount - idleCount,
        pool_idle_connections: idleCount,
        pool_wait_count: Math.max(0, waitingCount - room),
        query_active_transactions: [...states.values()].filter(({ inTransaction }) =>
          inTransaction(),
        ).length,
        // JSON cannot represent the size of an unlimited pool.
        pool_max_connections: Number.isFinite(Number(options.max)) ? Number(options.max) : 0,
      };
    },
    catchUp: () => loneQueries.recordEnded(),
    checkouts: () =>
      [...states.values()].flatMap((state) =>
        state.lone ? loneQueries.checkoutOf(state.lone, state) : (state.checkout ?? []),
      ),
    ended: () => pool.ended === true,
  };
}
