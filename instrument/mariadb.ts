import type { EventEmitter } from "node:events";
import { performance } from "node:perf_hooks";
import { type Method, observe, wrap } from "./calls.js";
import type { Connection, Recorder, Watched } from "./recorder.js";
import { mysqlShape } from "./sql-shape.js";
import {
  type Done,
  IN_TRANSACTION,
  type Loan,
  type Request,
  Statements,
  type TimedConnection,
} from "./statements.js";

/** The parts of the MariaDB connector that are used. Its promise and callback pools are alike. */
interface Pool extends EventEmitter {
  getConnection: Method;
  closed: boolean;
  activeConnections(): number;
  idleConnections(): number;
  taskQueueSize(): number;
}

/** As the pool's events give it. The application gets a new wrapper around it each time. */
interface PoolConnection {
  threadId: number;
  info?: { status: number };
  isValid(): boolean;
}

interface Asking {
  request: Request;
  /** What a lone request is to run. */
  statement?: unknown;
  loan?: Loan;
  done?: Done;
}

const GET_CONNECTION_TIMEOUT = 45028;
const RUNNING = ["query", "execute", "batch"];
const CONTROLS = { beginTransaction: "START TRANSACTION", commit: "COMMIT", rollback: "ROLLBACK" };

export function isMariadbPool(target: unknown): target is Pool {
  const pool = target as Partial<Pool> | null;
  return typeof pool?.getConnection === "function" && typeof pool.taskQueueSize === "function";
}

const describe = (connection: PoolConnection): Connection => ({
  pid: connection.threadId,
  inTransaction: () => ((connection.info?.status ?? 0) & IN_TRANSACTION) !== 0,
});

function timeStatements(
  connection: object,
  statements: Statements,
  holder: { loan?: Loan | undefined },
): void {
  let isTiming = false;
  function timeAs(statement: unknown, call: Method, parts: unknown[]): unknown {
    // One of the driver's methods may call another.
    if (isTiming) return call(...parts);
    const done = statements.start(statement, holder.loan);
    isTiming = true;
    try {
      return observe(call, parts, (error) => done(Boolean(error)));
    } finally {
      isTiming = false;
    }
  }
  for (const name of [...RUNNING, "queryStream"])
    wrap(connection, name, (call, parts) => timeAs(parts[0], call, parts));
  wrap(connection, "prepare", (prepare, [text, ...rest]) =>
    observe(prepare, [text, ...rest], (_error, prepared) => {
      if (prepared) wrap(prepared, "execute", (call, parts) => timeAs(text, call, parts));
    }),
  );
  for (const [name, statement] of Object.entries(CONTROLS))
    wrap(connection, name, (call, parts) => timeAs(statement, call, parts));
}

/** For one that is in another library's pool. */
export function watchMariadbConnection(
  connection: object,
  statements: Statements,
): TimedConnection {
  const state = { ...describe(connection as PoolConnection), loan: undefined };
  timeStatements(connection, statements, state);
  return state;
}

export function watchMariadbPool(pool: Pool, recorder: Recorder): Watched {
  const statements = new Statements(recorder, mysqlShape);
  const loans = new Map<PoolConnection, Loan>();
  /** The pool does not say whose request it answers. It serves them in order. */
  const queue = new Set<Asking>();
  /** The request that is being made. If it is answered at once, it has not waited. */
  let passing: Asking | undefined;

  function watchHeld(connection: object, asking: Asking): void {
    timeStatements(connection, statements, asking);
    // The pool's own event comes only after a reset, and so in another turn than the next request.
    for (const name of ["release", "end"])
      wrap(connection, name, (call, parts) =>
        observe(call, parts, () => statements.resume(asking.request)),
      );
  }

  function ask(asking: Asking, call: Method, parts: unknown[]): unknown {
    queue.add(asking);
    passing = asking;
    try {
      return observe(call, parts, (error, value) => {
        const { errno, cause } = (error ?? {}) as { errno?: number; cause?: unknown };
        // A timeout has a cause if no connection could be opened at all.
        if (queue.delete(asking) && error)
          recorder.refused(asking.request.askedAt, errno === GET_CONNECTION_TIMEOUT && !cause);
        if (asking.request.isLone) asking.done?.(Boolean(error));
        else if (value) watchHeld(value, asking);
      });
    } finally {
      passing = undefined;
    }
  }

  function giveBack(connection: PoolConnection): void {
    const loan = loans.get(connection);
    if (loan) recorder.released(loan.checkout, performance.now());
    loans.delete(connection);
  }

  /** The pool drops a connection that is broken or destroyed without an event. */
  function forgetDropped(): void {
    for (const connection of loans.keys()) if (!connection.isValid()) giveBack(connection);
  }

  const getConnection = pool.getConnection.bind(pool);
  pool.getConnection = function watchedGetConnection(...parts) {
    const request = statements.askToHold(recorder.trace(watchedGetConnection));
    return ask({ request }, getConnection, parts);
  };
  for (const name of [...RUNNING, "importFile"])
    wrap(pool, name, (call, parts) =>
      ask({ request: statements.askForOne(), statement: parts[0] }, call, parts),
    );

  pool.on("acquire", (connection: PoolConnection) => {
    const [next] = queue;
    const asking = passing ?? next;
    if (!asking || !queue.delete(asking)) return;
    forgetDropped();
    asking.loan = statements.lend(asking.request, asking !== passing, describe(connection));
    loans.set(connection, asking.loan);
    if (asking.request.isLone) asking.done = statements.start(asking.statement, asking.loan);
  });
  pool.on("release", giveBack);

  const checkouts: Watched["checkouts"] = () => {
    forgetDropped();
    return [...loans.values()].map(({ checkout }) => checkout);
  };
  return {
    gauges: () => ({
      pool_active_connections: pool.activeConnections(),
      pool_idle_connections: pool.idleConnections(),
      pool_wait_count: pool.taskQueueSize(),
      query_active_transactions: checkouts().filter((one) => one.connection.inTransaction()).length,
      // The pool keeps its options to itself, but prints this one.
      pool_max_connections: Number(/limit=(\d+)/.exec(String(pool))?.[1] ?? 0),
    }),
    checkouts,
    ended: () => pool.closed,
  };
}
