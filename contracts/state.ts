import type { Clock } from "./clock";

/** What one feature keeps for a database or a studio: its cache, its jobs, its timers. */
export interface StatePart<Value> {
  /** Parts are told apart by name, because each of Next's bundles has its own copy of this object. */
  name: string;
  create(clock: Clock): Value;
  /** The writes that would be lost if it were disposed of now, in a few words each. */
  unfinishedWrites?(value: Value): string[];
  dispose?(value: Value): void | Promise<void>;
}

/** All that is kept for one database, or one studio, from one request to the next. */
export interface State {
  readonly clock: Clock;
  readonly isDisposed: boolean;
  /** Creates the part on first use. */
  get<Value>(part: StatePart<Value>): Value;
  unfinishedWrites(): string[];
  dispose(): Promise<void>;
}
