import { afterPromise } from "./calls.js";
import { watchMariadbConnection } from "./mariadb.js";
import { watchMysql2Connection } from "./mysql2.js";
import { watchPgClient } from "./pg.js";
import type { Checkout, Gauges, Recorder, Watched } from "./recorder.js";
import { mysqlShape, sqlShape } from "./sql-shape.js";
import { Statements, type TimedConnection } from "./statements.js";

export type Family = "postgres" | "mysql";

export interface Levels {
  lent: number;
  opening: number;
  idle: number;
  /** All requests that have no connection yet, even those for which one is on its way. */
  asking: number;
  max: number;
}

/** Undefined for a database whose driver's statements we cannot time. */
export function familyOf(dialect: unknown): Family | undefined {
  if (/^(postgres(ql)?|cockroachdb|redshift)$/.test(String(dialect))) return "postgres";
  return /^(mysql|mariadb)$/.test(String(dialect)) ? "mysql" : undefined;
}

/** As tarn and sequelize-pool word it. A bundler may have renamed their error classes. */
const TIMED_OUT = /^operation time/i;

/** Measures a general-purpose pool that lends a driver's plain connections. */
export class Lender implements Watched {
  private readonly statements: Statements;
  private readonly known = new WeakMap<object, TimedConnection>();
  private readonly lent = new Set<TimedConnection>();

  constructor(
    private readonly recorder: Recorder,
    private readonly family: Family,
    private readonly levels: () => Levels,
    readonly ended: () => boolean,
  ) {
    this.statements = new Statements(recorder, family === "postgres" ? sqlShape : mysqlShape);
  }

  /** Call it just before asking the pool, and pass the pool's promise through what it returns. */
  ask(trace: Checkout["trace"]): (answer: Promise<unknown>) => Promise<unknown> {
    const request = this.statements.askToHold(trace);
    const { idle, asking } = this.levels();
    return (answer) =>
      afterPromise(answer, (error, connection) => {
        if (error)
          return this.recorder.refused(request.askedAt, TIMED_OUT.test((error as Error).message));
        const state = this.stateOf(connection as object);
        state.loan = this.statements.lend(request, idle <= asking, state);
        return this.lent.add(state);
      });
  }

  giveBack(connection: unknown): void {
    const state = this.known.get(connection as object);
    if (!state || !this.lent.delete(state)) return;
    this.statements.giveBack(state.loan);
    state.loan = undefined;
  }

  private stateOf(connection: object): TimedConnection {
    const state = this.known.get(connection) ?? this.watchConnection(connection);
    this.known.set(connection, state);
    return state;
  }

  private watchConnection(connection: object): TimedConnection {
    if (this.family === "postgres") return watchPgClient(connection, this.statements);
    return "isValid" in connection
      ? watchMariadbConnection(connection, this.statements)
      : watchMysql2Connection(connection, this.statements);
  }

  gauges(): Gauges {
    const { lent, opening, idle, asking, max } = this.levels();
    return {
      pool_active_connections: lent + opening,
      pool_idle_connections: idle,
      pool_wait_count: Math.max(0, asking - (max - lent)),
      query_active_transactions: [...this.lent].filter((one) => one.inTransaction()).length,
      pool_max_connections: Number.isFinite(max) ? max : 0,
    };
  }

  checkouts(): Checkout[] {
    return [...this.lent].flatMap(({ loan }) => loan?.checkout ?? []);
  }
}
