import type { EventEmitter } from "node:events";
import { performance } from "node:perf_hooks";
import { Chain, Turns } from "./chains.js";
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
  /** Set while it serves `pool.query`, which takes it, runs this one statement and gives it back without a pause. */
  lone: Shape | undefined;
}

/** A call of `pool.query` on its way to `pool.connect`. */
interface LoneQuery {
  shape: Shape;
  chain: Chain | undefined;
  askedAt: number;
}

/** Following a query from turn to turn is the dearest part, so under load only this many a second are followed. */
const FOLLOWED_A_SECOND = 200;
const TIMEOUT_MESSAGE = "timeout exceeded when trying to connect";

export function isPgPool(target: unknown): target is Pool {
  const pool = target as Partial<Pool> | null;
  return typeof pool?.connect === "function" && typeof pool.waitingCount === "number" && Boolean(pool.options);
}

/** Calls `query`, and `done` just before the application hears the outcome, in whichever style it asked. */
function observe(
  query: Query,
  self: Client,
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
    self.once("drain", () => done(false));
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

/** Older versions of the driver hear the status from the server, but do not keep it. */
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
  // A tick queued from a microtask runs once every `await` that the answer set going has had its turn.
  const settled = Promise.resolve();
  const turns = new Turns((end) => void settled.then(() => process.nextTick(end)));
  const budget = { left: 0, until: 0 };
  let passing: LoneQuery | undefined;

  function shapeOf(config: unknown): Shape {
    const text = typeof config === "string" ? config : (config as { text?: unknown }).text;
    return typeof text === "string" ? recorder.shapeOf(text, sqlShape) : recorder.shapes.get("(no text)");
  }

  function watchClient(client: Client): ClientState {
    const connection = { pid: client.processID ?? null, inTransaction: transactionProbe(client) };
    const state: ClientState = { ...connection, checkout: undefined, chain: undefined, lone: undefined };
    states.set(client, state);
    const { query } = client;
    client.query = (config, values, callback) => {
      if (!config) return query.call(client, config, values, callback);
      const { checkout, chain, lone } = state;
      const shape = lone ?? shapeOf(config);
      if (chain && !lone) recorder.issued(shape, chain);
      const startedAt = lone && checkout ? checkout.takenAt : performance.now();
      recorder.started(shape, checkout);
      function done(failed: boolean): void {
        recorder.finished(shape, checkout, startedAt, failed);
        if (lone && chain) turns.resume(chain);
      }
      try {
        return observe(query, client, config, values, callback, done);
      } catch (error) {
        done(true);
        throw error;
      }
    };
    return state;
  }

  function lend(client: Client, askedAt: number, trace: Checkout["trace"], lone: LoneQuery | undefined): void {
    const state = states.get(client) ?? watchClient(client);
    state.checkout = recorder.acquired(askedAt, state, trace);
    state.lone = lone?.shape;
    state.chain = lone ? lone.chain : new Chain();
  }

  const refuse = (error: unknown, askedAt: number): void =>
    recorder.refused(askedAt, (error as Error | undefined)?.message === TIMEOUT_MESSAGE);

  const { connect, query } = pool;

  pool.connect = function watchedConnect(callback) {
    const lone = passing;
    passing = undefined;
    const askedAt = lone?.askedAt ?? performance.now();
    // `pool.query` cannot leak its connection, so its stack is not worth taking.
    const trace = lone ? undefined : recorder.trace(watchedConnect);
    if (typeof callback === "function") {
      return connect.call(pool, (error, client, release) => {
        if (client) lend(client as Client, askedAt, trace, lone);
        else refuse(error, askedAt);
        return callback(error, client, release);
      });
    }
    return (connect.call(pool) as Promise<Client>).then(
      (client) => {
        lend(client, askedAt, trace, lone);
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
    if (askedAt > budget.until) Object.assign(budget, { left: FOLLOWED_A_SECOND, until: askedAt + 1000 });
    const shape = shapeOf(config);
    const chain = budget.left-- > 0 ? turns.current() : undefined;
    if (chain) recorder.issued(shape, chain);
    passing = { shape, chain, askedAt };
    try {
      return query.call(pool, config, values, callback);
    } finally {
      passing = undefined;
    }
  };

  pool.on("release", (_error: unknown, client: Client) => {
    const state = states.get(client);
    if (!state?.checkout) return;
    const { checkout, lone } = state;
    recorder.released(checkout, lone && checkout.running === 0 ? checkout.quietSince : performance.now());
    state.checkout = state.chain = state.lone = undefined;
  });
  pool.on("remove", (client: Client) => states.delete(client));

  return {
    gauges() {
      const { totalCount, idleCount, waitingCount, options } = pool;
      // A request that is about to be handed an idle connection is queued for one tick, but is not waiting.
      const room = idleCount + Number(options.max) - totalCount;
      return {
        pool_active_connections: totalCount - idleCount,
        pool_idle_connections: idleCount,
        pool_wait_count: Math.max(0, waitingCount - room),
        query_active_transactions: [...states.values()].filter(({ inTransaction }) => inTransaction()).length,
        // An unlimited pool has no size that JSON could carry.
        pool_max_connections: Number.isFinite(Number(options.max)) ? Number(options.max) : 0,
      };
    },
    checkouts: () => [...states.values()].flatMap(({ checkout }) => checkout ?? []),
    ended: () => pool.ended === true,
  };
}
