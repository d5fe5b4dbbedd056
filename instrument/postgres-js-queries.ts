import type { Method } from "./calls.js";

// postgres.js has no events for its pool, and its `sql` function cannot be wrapped in place. But
// each query passes through one method, and carries the handler of the `sql` that made it.

/** The parts of a query of postgres.js 3 and 4 that are used. */
export interface Query {
  handler: object;
  handle(): unknown;
  resolve: Method;
  reject: Method;
  timedOut?: boolean;
  executed: boolean;
  /** True while it is the one that its connection works on. */
  active: boolean;
  strings: string[];
  options: { onexecute?: unknown };
  state?: { pid?: number } | null;
  /** Its whole text, once built: the first in version 3, the second in version 4. */
  string?: string;
  built?: { text: string } | null;
}

export interface QueryListener {
  began(): void;
  /** Also called for one that never began. */
  ended(error: unknown): void;
}

const owners = new WeakMap<object, (query: Query) => void>();
const hooked = new WeakSet<object>();

/** Tells `listen` of each query that is run with the same handler as `sample`, which is not run. */
export function onQueriesLike(sample: Query, listen: (query: Query) => void): void {
  owners.set(sample.handler, listen);
  const prototype: Query = Object.getPrototypeOf(sample);
  if (hooked.has(prototype)) return;
  hooked.add(prototype);
  const { handle } = prototype;
  prototype.handle = function (this: Query) {
    if (!this.executed) owners.get(this.handler)?.(this);
    return handle.call(this);
  };
}

/**
 * A query may be sent down a connection that is busy with others. It has waited until it becomes
 * `active`, and ends when it stops being so.
 */
export function listenTo(query: Query, listener: QueryListener): void {
  let active = false;
  let stage: "waiting" | "running" | "ended" = "waiting";
  function end(error?: unknown): void {
    if (stage === "ended") return;
    stage = "ended";
    listener.ended(error);
  }
  Object.defineProperty(query, "active", {
    get: () => active,
    set(value: boolean) {
      active = value;
      if (!value && stage === "running") end();
      if (!value || stage !== "waiting") return;
      stage = "running";
      listener.began();
    },
  });
  const { resolve, reject } = query;
  query.resolve = (rows) => {
    end();
    return resolve.call(query, rows);
  };
  query.reject = (error) => {
    end(error);
    return reject.call(query, error);
  };
}

export const textOf = (query: Query): string =>
  query.string ?? query.built?.text ?? (query.strings.join("?") || "(batch)");
