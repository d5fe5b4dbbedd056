import type { EventEmitter } from "node:events";
import { performance } from "node:perf_hooks";
import { type Method, observe } from "./calls.js";
import { FollowingBudget } from "./chains.js";
import { LoneQueries, type LoneQuery } from "./lone-queries.js";
import type { Recorder, Watched } from "./recorder.js";
import { sqlShape } from "./sql-shape.js";
import { type Request, Statements, type TimedConnection } from "./statements.js";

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

interface ClientState extends TimedConnection {
  /** Set instead of a loan while it serves `pool.query`. */
  lone: LoneQuery | undefined;
}

const LONE_QUERIES_FOLLOWED_A_SECOND = 200;
const TIMEOUT_MESSAGE = "timeout exceeded when trying to connect";

export function isPgPool(target: unknown): target is Pool {
  const pool = target as Partial<Pool> | null;
  return (
    typeof pool?.connect === "function" &&
    typeof pool.waitingCount === "number" &&
    Boolean(pool.options)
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

export function watchPgClient(connection: object, statements: Statements): ClientState {
  const client = connection as Client;
  const state: ClientState = {
    pid: client.processID ?? null,
    inTransaction: transactionProbe(client),
    loan: undefined,
    lone: undefined,
  };
  const query: Method = client.query.bind(client);
  // For a cursor or a stream, the client says when it has nothing left to run.
  const afterDrain = (_: unknown, listen: Method): void => void client.once("drain", listen);
  client.query = (config, values, callback) => {
    if (state.lone || !config) return query(config, values, callback);
    const done = statements.start(config, state.loan);
    return observe(query, [config, values, callback], (error) => done(Boolean(error)), afterDrain);
  };
  return state;
}

export function watchPgPool(pool: Pool, recorder: Recorder): Watched {
  const states = new Map<Client, ClientState>();
  const { turns } = recorder;
  const statements = new Statements(recorder, sqlShape);
  const budget = new FollowingBudget(LONE_QUERIES_FOLLOWED_A_SECOND);
  const loneQueries = new LoneQueries(recorder);
  /** A call of `pool.query` on its way to `pool.connect`. */
  let passing: LoneQuery | undefined;

  function watchClient(client: Client): ClientState {
    const state = watchPgClient(client, statements);
    states.set(client, state);
    return state;
  }

  const stateOf = (client: Client): ClientState => states.get(client) ?? watchClient(client);

  /**
   * A request that finds an idle connection is queued for one tick, but does not wait for the pool.
   */
  const mustWait = (): boolean => pool.idleCount <= pool.waitingCount;

  function lend(client: Client, request: Request, waited: boolean): void {
    const state = stateOf(client);
    state.loan = statements.lend(request, waited, state);
  }

  const refuse = (error: unknown, askedAt: number): void =>
    recorder.refused(askedAt, (error as Error | undefined)?.message === TIMEOUT_MESSAGE);

  const { connect, query } = pool;
  const connectAsAsked = connect.bind(pool) as Method;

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
    const request = statements.askToHold(recorder.trace(watchedConnect));
    const waits = mustWait();
    return observe(connectAsAsked, [callback], (error, client) =>
      client ? lend(client as Client, request, waits) : refuse(error, request.askedAt),
    );
  };

  pool.query = (config, values, callback) => {
    if (!config || typeof config === "function") return query.call(pool, config, values, callback);
    const askedAt = performance.now();
    const shape = statements.shapeOf(config);
    const chain = budget.allows(askedAt) ? turns.current() : undefined;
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
    } else if (state) {
      statements.giveBack(state.loan);
      state.loan = undefined;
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
        state.lone ? loneQueries.checkoutOf(state.lone, state) : (state.loan?.checkout ?? []),
      ),
    ended: () => pool.ended === true,
  };
}
