import type { EventEmitter } from "node:events";
import { performance } from "node:perf_hooks";
import { Chain, Turns } from "./chains.js";
import type { Checkout, Recorder, Watched } from "./recorder.js";
import type { Shape } from "./shapes.js";
import { sqlShape } from "./sql-shape.js";

type Callback = (error?: unknown, value?: unknown, more?: unknown) => unknown;
type Query = (config?: unknown, values?: unknown, callback?: unknown) => unknown;

/** The parts of node-postgres that are used, so that the library needs neither it nor its types. */
interface Client extends EventEmitter {
  query: Query;
  processID?: number;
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

interface ClientState {
  pid: number | null;
  inTransaction: boolean;
  checkout: Checkout | undefined;
  /** Undefined while it serves `pool.query`, whose chain is followed from call to call. */
  chain: Chain | undefined;
}

const TIMEOUT_MESSAGE = "timeout exceeded when trying to connect";

export function isPgPool(target: unknown): target is Pool {
  const pool = target as Partial<Pool> | null;
  return typeof pool?.connect === "function" && typeof pool.waitingCount === "number" && Boolean(pool.options);
}

/** Calls `query`, and `done` just before the application hears the outcome, in whichever style it asked. */
function observe(
  query: Query,
  self: unknown,
  config: unknown,
  values: unknown,
  callback: unknown,
  done: (failed: boolean) => void,
): unknown {
  const given = typeof callback === "function" ? callback : typeof values === "function" ? values : undefined;
  if (given) {
    const wrapped = function (this: unknown, error: unknown, value: unknown): unknown {
      done(Boolean(error));
      return given.call(this, error, value);
    };
    return given === callback ? query.call(self, config, values, wrapped) : query.call(self, config, wrapped);
  }
  const result = query.call(self, config, values, callback) as Promise<unknown> | undefined;
  if (typeof result?.then !== "function") {
    // A cursor or a stream. The client says when it has nothing left to run.
    (self as EventEmitter).once("drain", () => done(false));
    return result;
  }
  // The derived promise is the one handed back, so a rejection that nobody handles is still reported.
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

export function watchPgPool(pool: Pool, recorder: Recorder): Watched {
  const states = new WeakMap<Client, ClientState>();
  const open = new Set<ClientState>();
  // A tick queued from a microtask runs once every `await` that the answer set going has had its turn.
  const settled = Promise.resolve();
  const turns = new Turns((end) => void settled.then(() => process.nextTick(end)));
  let insideQuery = false;

  function shapeOf(config: unknown): Shape {
    const text = typeof config === "string" ? config : (config as { text?: unknown }).text;
    return typeof text === "string" ? recorder.shapeOf(text, sqlShape) : recorder.shapes.get("(no text)");
  }

  function watchClient(client: Client): ClientState {
    const state: ClientState = {
      pid: client.processID ?? null,
      inTransaction: false,
      checkout: undefined,
      chain: undefined,
    };
    states.set(client, state);
    open.add(state);
    client.connection?.prependListener("readyForQuery", (message?: { status?: string }) => {
      state.inTransaction = message?.status === "T" || message?.status === "E";
    });
    client.once("end", () => {
      state.inTransaction = false;
    });
    const { query } = client;
    client.query = (config, values, callback) => {
      if (!config) return query.call(client, config, values, callback);
      const shape = shapeOf(config);
      const { checkout, chain } = state;
      if (chain) recorder.issued(shape, chain);
      const startedAt = recorder.started(shape, checkout);
      const done = (failed: boolean): void => recorder.finished(shape, checkout, startedAt, failed);
      try {
        return observe(query, client, config, values, callback, done);
      } catch (error) {
        done(true);
        throw error;
      }
    };
    return state;
  }

  const { connect, query } = pool;

  pool.connect = function watchedConnect(callback) {
    const askedAt = performance.now();
    const trace = recorder.trace(watchedConnect);
    const chain = insideQuery ? undefined : new Chain();
    insideQuery = false;
    function settle(error: unknown, client?: unknown): void {
      if (!client) return recorder.refused(askedAt, (error as Error | undefined)?.message === TIMEOUT_MESSAGE);
      const state = states.get(client as Client) ?? watchClient(client as Client);
      state.checkout = recorder.acquired(askedAt, state, trace);
      state.chain = chain;
    }
    if (typeof callback === "function") {
      return connect.call(pool, (error, client, release) => {
        settle(error, client);
        return callback(error, client, release);
      });
    }
    return (connect.call(pool) as Promise<Client>).then(
      (client) => {
        settle(undefined, client);
        return client;
      },
      (error: unknown) => {
        settle(error);
        throw error;
      },
    );
  };

  pool.query = (config, values, callback) => {
    if (!config || typeof config === "function") return query.call(pool, config, values, callback);
    const chain = turns.current();
    recorder.issued(shapeOf(config), chain);
    insideQuery = true;
    try {
      return observe(query, pool, config, values, callback, () => void turns.resume(chain));
    } finally {
      insideQuery = false;
    }
  };

  pool.on("release", (_error: unknown, client: Client) => {
    const state = states.get(client);
    if (!state?.checkout) return;
    recorder.released(state.checkout);
    state.checkout = state.chain = undefined;
  });
  pool.on("remove", (client: Client) => open.delete(states.get(client) as ClientState));

  return {
    gauges() {
      const { totalCount, idleCount, waitingCount, options } = pool;
      // A request that is about to be handed an idle connection is queued for one tick, but is not waiting.
      const room = idleCount + Number(options.max) - totalCount;
      return {
        pool_active_connections: totalCount - idleCount,
        pool_idle_connections: idleCount,
        pool_wait_count: Math.max(0, waitingCount - room),
        query_active_transactions: [...open].filter(({ inTransaction }) => inTransaction).length,
        // An unlimited pool has no size that JSON could carry.
        pool_max_connections: Number.isFinite(Number(options.max)) ? Number(options.max) : 0,
      };
    },
    checkouts: () => [...open].flatMap(({ checkout }) => checkout ?? []),
    ended: () => pool.ended === true,
  };
}
