import { type Method, observe, withListener, wrap } from "./calls.js";
import type { Recorder, Watched } from "./recorder.js";
import { mysqlShape } from "./sql-shape.js";
import { IN_TRANSACTION, type Request, Statements, type TimedConnection } from "./statements.js";

/** The parts of mysql2 that are used, so that the library needs neither it nor its types. */
interface Pool {
  getConnection(callback: Method): unknown;
  config: { connectionLimit: number };
  _allConnections: { length: number };
  _freeConnections: { length: number };
  _connectionQueue: { length: number };
  _closed: boolean;
}

interface PoolConnection {
  threadId?: number;
  serverStatus?: number;
  /** Null once the pool has dropped it. */
  _pool: unknown;
}

/** The pool keeps no one waiting past its `queueLimit`, or at all without `waitForConnections`. */
const TURNED_AWAY = /^(No connections available|Queue limit reached)/;

/** The callback pool, which a promise pool wraps. Undefined for anything else. */
export function mysql2PoolOf(target: unknown): Pool | undefined {
  const pool = ((target as { pool?: unknown } | null)?.pool ?? target) as Partial<Pool> | null;
  const isPool = typeof pool?.getConnection === "function" && pool._freeConnections !== undefined;
  return isPool ? (pool as Pool) : undefined;
}

export function watchMysql2Connection(given: object, statements: Statements): TimedConnection {
  const connection = given as PoolConnection;
  // Older versions of the driver pass the server's status on with a result, but do not keep it.
  let heardStatus = 0;
  const state: TimedConnection = {
    pid: connection.threadId ?? null,
    inTransaction: () => ((connection.serverStatus ?? heardStatus) & IN_TRANSACTION) !== 0,
    loan: undefined,
  };
  function timed(call: Method, parts: unknown[], statement = parts[0]): unknown {
    const done = statements.start(statement, state.loan);
    const listen: Method = (error, result) => {
      heardStatus = (result as PoolConnection | undefined)?.serverStatus ?? heardStatus;
      done(Boolean(error));
    };
    // `pool.query` hands over a command that holds its callback already.
    const command = parts[0] as { onResult?: unknown } | undefined;
    const [onResult] = withListener([command?.onResult], listen) ?? [];
    if (!command || !onResult) return observe(call, parts, listen);
    command.onResult = onResult;
    return observe(call, parts, listen, () => undefined);
  }
  wrap(connection, "query", timed);
  wrap(connection, "execute", timed);
  // The driver keeps a prepared statement, and hands the same one out again.
  const prepared = new WeakSet<object>();
  const watchPrepared: Method = (_error, value) => {
    const statement = value as { query?: unknown } | undefined;
    if (!statement || prepared.has(statement)) return;
    prepared.add(statement);
    wrap(statement, "execute", (call, parts) => timed(call, parts, statement.query));
  };
  wrap(connection, "prepare", (call, parts) =>
    call(...(withListener(parts, watchPrepared) ?? parts)),
  );
  return state;
}

export function watchMysql2Pool(pool: Pool, recorder: Recorder): Watched {
  const statements = new Statements(recorder, mysqlShape);
  const states = new Map<PoolConnection, TimedConnection>();
  /** When a connection breaks, the pool asks again with a callback that is watched already. */
  const watched = new WeakSet<Method>();
  /** A call of `pool.query` on its way to `pool.getConnection`. */
  let passing: Request | undefined;

  function lend(connection: PoolConnection, request: Request, waited: boolean): void {
    const state = states.get(connection) ?? watchMysql2Connection(connection, statements);
    states.set(connection, state);
    state.loan ??= statements.lend(request, waited, state);
  }

  const getConnection = pool.getConnection.bind(pool);
  pool.getConnection = function watchedGetConnection(callback) {
    if (typeof callback !== "function" || watched.has(callback)) return getConnection(callback);
    const request = passing ?? statements.askToHold(recorder.trace(watchedGetConnection));
    const waits = pool._freeConnections.length === 0;
    passing = undefined;
    const answered: Method = (error, connection) => {
      if (connection) lend(connection as PoolConnection, request, waits);
      else recorder.refused(request.askedAt, TURNED_AWAY.test((error as Error)?.message));
      return callback(error, connection);
    };
    watched.add(answered);
    return getConnection(answered);
  };

  function askingForOne(call: Method, parts: unknown[]): unknown {
    passing = statements.askForOne();
    try {
      return call(...parts);
    } finally {
      passing = undefined;
    }
  }
  wrap(pool, "query", askingForOne);
  wrap(pool, "execute", askingForOne);

  // The pool's own event is not sent for a connection that goes straight to a waiting request.
  wrap(pool, "releaseConnection", (call, parts) => {
    const connection = parts[0] as PoolConnection;
    const state = states.get(connection);
    statements.giveBack(state?.loan);
    if (state) state.loan = undefined;
    if (state && !connection._pool) states.delete(connection);
    return call(...parts);
  });

  return {
    gauges: () => ({
      pool_active_connections: pool._allConnections.length - pool._freeConnections.length,
      pool_idle_connections: pool._freeConnections.length,
      pool_wait_count: pool._connectionQueue.length,
      query_active_transactions: [...states.values()].filter((one) => one.inTransaction()).length,
      pool_max_connections: Number(pool.config.connectionLimit) || 0,
    }),
    checkouts: () => [...states.values()].flatMap(({ loan }) => loan?.checkout ?? []),
    ended: () => pool._closed,
  };
}
