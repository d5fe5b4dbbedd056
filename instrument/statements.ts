import { performance } from "node:perf_hooks";
import { Chain, FollowingBudget } from "./chains.js";
import type { Checkout, Connection, Recorder } from "./recorder.js";
import type { Shape } from "./shapes.js";

export type Done = (failed: boolean) => void;

/** A request for a connection. */
export interface Request {
  askedAt: number;
  trace: Checkout["trace"];
  chain: Chain;
  /** Whether the code that runs after it continues its chain. */
  isFollowed: boolean;
  /** It runs one statement, and gives the connection back. */
  isLone: boolean;
}

/** A request that has been given its connection. */
export interface Loan {
  request: Request;
  checkout: Checkout;
}

/** A driver's connection whose statements are timed. */
export interface TimedConnection extends Connection {
  loan: Loan | undefined;
}

/** The bit of a MySQL server's status that says a transaction is open. */
export const IN_TRANSACTION = 1;

const HOLDS_FOLLOWED_A_SECOND = 1000;

/** What the adapters of all SQL pools have in common: requests, loans and their statements. */
export class Statements {
  private readonly budget = new FollowingBudget(HOLDS_FOLLOWED_A_SECOND);

  constructor(
    private readonly recorder: Recorder,
    private readonly scan: (text: string) => string,
  ) {}

  /** For `pool.query` and its like. */
  askForOne(): Request {
    return {
      askedAt: performance.now(),
      trace: undefined,
      chain: this.recorder.turns.current(),
      isFollowed: true,
      isLone: true,
    };
  }

  /**
   * For `pool.connect` and its like. Query builders take a connection for each statement, so a
   * chain must outlast one loan.
   */
  askToHold(trace: Checkout["trace"]): Request {
    const askedAt = performance.now();
    const isFollowed = this.budget.allows(askedAt);
    const chain = isFollowed ? this.recorder.turns.current() : new Chain();
    return { askedAt, trace, chain, isFollowed, isLone: false };
  }

  lend(request: Request, waited: boolean, connection: Connection): Loan {
    const { askedAt, trace } = request;
    const takenAt = waited ? performance.now() : askedAt;
    return { request, checkout: this.recorder.acquired(askedAt, takenAt, connection, trace) };
  }

  giveBack(loan: Loan | undefined): void {
    if (!loan) return;
    this.recorder.released(loan.checkout, performance.now());
    if (!loan.request.isLone) this.resume(loan.request);
  }

  /** What the application asks for in this turn follows from the request. */
  resume({ isFollowed, chain }: Request): void {
    if (isFollowed) this.recorder.turns.resume(chain);
  }

  /** Of a statement's text, or of a driver's object that holds it. */
  shapeOf(statement: unknown): Shape {
    const given = statement as { text?: unknown; sql?: unknown } | undefined;
    const text = typeof statement === "string" ? statement : (given?.text ?? given?.sql);
    return typeof text === "string"
      ? this.recorder.shapeOf(text, this.scan)
      : this.recorder.shapes.get("(no text)");
  }

  /** Starts timing a statement. Only the first call of what it returns counts. */
  start(statement: unknown, loan: Loan | undefined): Done {
    const { recorder } = this;
    const shape = this.shapeOf(statement);
    if (loan) recorder.issued(shape, loan.request.chain);
    const startedAt = performance.now();
    recorder.started(shape, loan?.checkout);
    let isDone = false;
    return (failed) => {
      if (isDone) return;
      isDone = true;
      recorder.finished(shape, loan?.checkout, startedAt, performance.now(), failed);
      if (loan?.request.isLone) this.resume(loan.request);
    };
  }
}
