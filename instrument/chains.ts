import type { Shape } from "./shapes.js";

/** A worker's endless loop is a single chain, so the number of its shapes must be bounded. */
const MAX_SHAPES_IN_CHAIN = 100;

/** Statements that one piece of application code issued together, or one after another's answer. */
export class Chain {
  private first: Shape | undefined;
  private firstCount = 0;
  /** Most chains hold one statement, and do without a map. */
  private others: Map<Shape, number> | undefined;

  /** Returns how many times the shape has now occurred in this chain. */
  add(shape: Shape): number {
    this.first ??= shape;
    if (shape === this.first) return ++this.firstCount;
    if (!this.others || this.others.size > MAX_SHAPES_IN_CHAIN) this.others = new Map();
    const count = (this.others.get(shape) ?? 0) + 1;
    this.others.set(shape, count);
    return count;
  }
}

/**
 * Follows a chain through the turn of the event loop in which an answer arrives. AsyncLocalStorage
 * would be exact, but it slows every promise of the application.
 */
export class Turns {
  private chain: Chain | undefined;
  private readonly end = (): void => {
    this.chain = undefined;
  };

  constructor(private readonly atEndOfTurn: (end: () => void) => void) {}

  current(): Chain {
    return this.chain ?? this.resume(new Chain());
  }

  resume(chain: Chain): Chain {
    if (!this.chain) this.atEndOfTurn(this.end);
    this.chain = chain;
    return chain;
  }
}

const settled = Promise.resolve();

/** A tick queued from a microtask runs after every `await` that an answer has resumed. */
export const afterAwaits = (end: () => void): void =>
  void settled.then(() => process.nextTick(end));

/** Following a chain across turns is the most expensive part of measuring, so it is rationed. */
export class FollowingBudget {
  private left = 0;
  private until = 0;

  constructor(private readonly perSecond: number) {}

  allows(now: number): boolean {
    if (now > this.until) {
      this.left = this.perSecond;
      this.until = now + 1000;
    }
    return this.left-- > 0;
  }
}
