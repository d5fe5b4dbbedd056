import { afterPromise, type Method, wrap } from "./calls.js";
import { listenTo, onQueriesLike, type Query, textOf } from "./postgres-js-queries.js";
import type { Connection, Recorder, Watched } from "./recorder.js";
import { sqlShape } from "./sql-shape.js";
import { type Done, type Loan, type Request, Statements } from "./statements.js";

/** The function that runs queries: the pool's, a transaction's or a reserved connection's. */
interface Sql {
  unsafe(text: string): Query;
}

interface Pool extends Sql {
  begin: Method;
  reserve?: Method;
  options: { max: number };
  /** Since version 4. */
  stats?: { idle: number };
}

/** A request for a connection, and then its loan. */
interface Use extends Connection {
  request: Request;
  waits: boolean;
  isInTransaction: boolean;
  loan?: Loan;
}

/** The system's and the driver's codes, and the server's for a refused login. */
const CANNOT_CONNECT = /^(E[A-Z_]+|CONNECT\w+|08\w{3}|28\w{3}|3D000|53300|57P03)$/;
const OPENS_TRANSACTION = /^\s*(begin|start transaction)\b/i;
const ENDS_TRANSACTION = /^\s*(commit|end|abort|rollback(?!\s+to))\b/i;

export function isPostgresJs(target: unknown): target is Pool {
  const sql = target as Partial<Pool>;
  return typeof target === "function" && Boolean(sql.unsafe && sql.begin && sql.options);
}

/** Version 4 puts these two methods on the promise of a transaction or a reservation. */
function afterCancellable(result: unknown, listen: Method): unknown {
  const { cancel, signal } = result as { cancel?: Method; signal?: Method };
  const derived = afterPromise(result as Promise<unknown>, listen);
  if (!cancel || !signal) return derived;
  return Object.assign(derived, {
    cancel,
    signal(given: unknown) {
      signal(given);
      return derived;
    },
  });
}

export function watchPostgresJs(sql: Pool, recorder: Recorder): Watched {
  const statements = new Statements(recorder, sqlShape);
  const asking = new Set<Use>();
  const holding = new Set<Use>();
  const max = Number(sql.options.max);
  let hasEnded = false;

  function ask(request: Request, isInTransaction = false): Use {
    const use: Use = {
      request,
      waits: holding.size + asking.size >= max || sql.stats?.idle === 0,
      isInTransaction,
      pid: null,
      inTransaction: () => use.isInTransaction,
    };
    asking.add(use);
    return use;
  }

  function lend(use: Use): void {
    asking.delete(use);
    holding.add(use);
    use.loan = statements.lend(use.request, use.waits, use);
  }

  function finish(use: Use, error?: unknown, timedOut = false): void {
    if (holding.delete(use)) return statements.giveBack(use.loan);
    if (!asking.delete(use)) return;
    const code = String((error as { code?: unknown } | undefined)?.code);
    if (timedOut || CANNOT_CONNECT.test(code)) recorder.refused(use.request.askedAt, timedOut);
  }

  function time(query: Query, use: Use): void {
    const { isLone } = use.request;
    let done: Done | undefined;
    listenTo(query, {
      began() {
        if (isLone) lend(use);
        const text = textOf(query);
        if (OPENS_TRANSACTION.test(text)) use.isInTransaction = true;
        if (ENDS_TRANSACTION.test(text)) use.isInTransaction = false;
        use.pid = query.state?.pid ?? use.pid;
        done = statements.start(text, use.loan);
      },
      ended(error) {
        done?.(Boolean(error));
        if (isLone) finish(use, error, query.timedOut);
      },
    });
  }

  function watchQueries(scope: Sql, listen: (query: Query) => void): void {
    onQueriesLike(scope.unsafe(""), listen);
    // A query from a file has a handler of its own.
    wrap(scope, "file", (call, parts) => {
      const query = call(...parts) as Query;
      onQueriesLike(query, listen);
      return query;
    });
  }

  /** Has the callback of `begin` or `savepoint` watch the `sql` that it is given. */
  const watchingScope = (parts: unknown[], use: Use): unknown[] =>
    parts.map((part) => {
      if (typeof part !== "function") return part;
      return (scope: Sql) => {
        watchHeld(scope, use);
        return part(scope);
      };
    });

  function watchHeld(scope: Sql, use: Use): void {
    if (asking.has(use)) lend(use);
    watchQueries(scope, (query) => time(query, use));
    for (const name of ["savepoint", "begin"])
      wrap(scope, name, (call, parts) =>
        // As a template's tag, `savepoint` takes values and no callback.
        call(...(Array.isArray(parts[0]) ? parts : watchingScope(parts, use))),
      );
  }

  watchQueries(sql, (query) => {
    // Version 3 opens a transaction with a query of the pool's, which `begin` accounts for.
    if (!query.options.onexecute) time(query, ask(statements.askForOne()));
  });

  const { begin, reserve } = sql;
  sql.begin = function watchedBegin(...parts) {
    const use = ask(statements.askToHold(recorder.trace(watchedBegin)), true);
    return afterCancellable(begin(...watchingScope(parts, use)), (error) => finish(use, error));
  };
  if (reserve) {
    sql.reserve = function watchedReserve() {
      const use = ask(statements.askToHold(recorder.trace(watchedReserve)));
      return afterCancellable(reserve(), (error, reserved) => {
        if (error) return finish(use, error);
        watchHeld(reserved as Sql, use);
        return onRelease(reserved as object, () => finish(use));
      });
    };
  }
  wrap(sql, "end", (call, parts) => {
    hasEnded = true;
    return call(...parts);
  });

  return {
    gauges: () => ({
      pool_active_connections: Math.min(max, holding.size),
      // Version 3 does not tell how many connections are open.
      pool_idle_connections: sql.stats?.idle,
      pool_wait_count: [...asking].filter(({ waits }) => waits).length,
      query_active_transactions: [...holding].filter((use) => use.isInTransaction).length,
      pool_max_connections: max,
    }),
    checkouts: () => [...holding].flatMap(({ loan }) => loan?.checkout ?? []),
    ended: () => hasEnded && holding.size === 0,
  };
}

/** A reserved connection can also be released by `using`. */
function onRelease(reserved: object, listen: () => void): void {
  for (const name of ["release", ...Object.getOwnPropertySymbols(reserved)])
    wrap(reserved, name, (call, parts) => {
      listen();
      return call(...parts);
    });
}
