import { type EventEmitter, errorMonitor } from "node:events";

export type Method = (...parts: unknown[]) => unknown;

/** Puts a wrapper in place of an object's method, if it has one of that name. */
export function wrap(
  target: object,
  name: string | symbol,
  around: (call: Method, parts: unknown[]) => unknown,
): void {
  const methods = target as Record<string | symbol, Method | undefined>;
  const call = methods[name]?.bind?.(target);
  if (call) methods[name] = (...parts) => around(call, parts);
}

/** Has the callback among a call's arguments report first. Undefined if there is none. */
export function withListener(parts: unknown[], listen: Method): unknown[] | undefined {
  const place = parts.findLastIndex((part) => typeof part === "function");
  if (place === -1) return undefined;
  const callback = parts[place] as Method;
  return parts.with(place, function (this: unknown, ...outcome: unknown[]) {
    listen(...outcome);
    return callback.apply(this, outcome);
  });
}

/** Hand the derived promise back, so that a rejection which nobody handles is still reported. */
export function afterPromise(promise: Promise<unknown>, listen: Method): Promise<unknown> {
  return promise.then(
    (value) => {
      listen(undefined, value);
      return value;
    },
    (error: unknown) => {
      listen(error ?? new Error("Rejected without a reason."));
      throw error;
    },
  );
}

/** The error monitor leaves an error that nobody handles as fatal as it was. */
function afterStream(result: unknown, listen: Method): void {
  const stream = result as EventEmitter | undefined;
  // A call whose outcome nobody asked for.
  if (typeof stream?.once !== "function") return void listen();
  stream
    .once(errorMonitor, listen)
    .prependOnceListener("end", () => listen())
    .once("close", () => listen());
}

/**
 * Makes a call, and tells `listen` its outcome just before the application hears of it, whether by
 * callback, by promise or by a stream's end.
 */
export function observe(
  call: Method,
  parts: unknown[],
  listen: Method,
  afterOther = afterStream,
): unknown {
  const listened = withListener(parts, listen);
  let result: unknown;
  try {
    result = call(...(listened ?? parts));
  } catch (error) {
    listen(error);
    throw error;
  }
  if (listened) return result;
  const { then, once } = (result ?? {}) as { then?: unknown; once?: unknown };
  // A command of mysql2 is an emitter whose `then` only throws.
  if (typeof then === "function" && !once) return afterPromise(result as Promise<unknown>, listen);
  afterOther(result, listen);
  return result;
}
