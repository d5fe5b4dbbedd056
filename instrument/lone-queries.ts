import type { Chain } from "./chains.js";
import { type Checkout, type Connection, type Recorder, UNKNOWN_CONNECTION } from "./recorder.js";
import type { Shape } from "./shapes.js";

/** A call of `pool.query`, which takes a connection, runs one statement and releases it at once. */
export interface LoneQuery {
  shape: Shape;
  chain: Chain | undefined;
  askedAt: number;
  takenAt: number;
  endedAt: number;
  failed: boolean;
  /** Set once the recorder has heard of its start. */
  checkout: Checkout | undefined;
}

const BATCH_SIZE = 128;

/**
 * Passes lone queries to the recorder in batches. That is cheaper than one by one, because the
 * recorder's data drops out of the CPU caches between two queries.
 */
export class LoneQueries {
  private readonly unrecorded: LoneQuery[] = [];

  constructor(private readonly recorder: Recorder) {}

  ended(query: LoneQuery): void {
    if (this.unrecorded.push(query) >= BATCH_SIZE) this.recordEnded();
  }

  recordEnded(): void {
    for (const query of this.unrecorded.splice(0)) {
      const checkout = this.checkoutOf(query, UNKNOWN_CONNECTION);
      this.recorder.finished(query.shape, checkout, query.takenAt, query.endedAt, query.failed);
      this.recorder.released(checkout, query.endedAt);
    }
  }

  /** Records its start, if that has not been done. */
  checkoutOf(query: LoneQuery, connection: Connection): Checkout {
    if (query.checkout) return query.checkout;
    query.checkout = this.recorder.acquired(query.askedAt, query.takenAt, connection, undefined);
    this.recorder.started(query.shape, query.checkout);
    return query.checkout;
  }
}
