import { destinationOf } from "./destination.js";
import type { Settings } from "./options.js";
import type { Watched } from "./recorder.js";
import { LIMITS } from "./report.js";

/** Other copies of this module read it, and they may be of other versions. Only add to it. */
interface Known {
  /** The application and the instance. */
  name: string;
  /** Equal for pools that nothing tells apart. */
  purpose: string;
  module: symbol;
  caller: string;
  pool: WeakRef<{ ended(): boolean }>;
}

interface Newcomer {
  target: object;
  caller: string;
  settings: Settings;
  /** Whether the application chose the instance's name. */
  isNamed: boolean;
}

export interface Entry {
  /** No other open pool of the process has it. */
  instance: string;
  /** How many open pools the same code has made, with this one. */
  copies(): number;
  leave(): void;
}

const KEY = Symbol.for("sluice-studio.instrument.pools");
const THIS_MODULE = Symbol("instrument");

/** A bundler may load this module many times, as `next dev` does, so the list is the process's. */
function processPools(): { unnamed: number; known: Set<Known> } {
  const holder = globalThis as { [KEY]?: ReturnType<typeof processPools> };
  holder[KEY] ??= { unnamed: 0, known: new Set() };
  return holder[KEY];
}

function openPools(): Known[] {
  const { known } = processPools();
  for (const one of known) if (!one.pool.deref()) known.delete(one);
  return [...known].filter(({ pool }) => pool.deref()?.ended() === false);
}

/** The line of code that called `callee`. */
export function callerOf(callee: (...parts: never[]) => unknown): string {
  const trace: { stack?: string } = {};
  Error.captureStackTrace(trace, callee);
  // A module that is loaded again often has a new query string.
  return (String(trace.stack).split("\n")[1] ?? "").replace(/\?[^:]*/, "");
}

function freeName({ settings: { application, instance }, isNamed }: Newcomer): string {
  const taken = new Set(openPools().map(({ name }) => name));
  const numbered = (number: number): string =>
    number > 1 ? `${instance.slice(0, LIMITS.nameLength - 10).toWellFormed()}#${number}` : instance;
  let number = isNamed ? 1 : ++processPools().unnamed;
  while (taken.has(`${application}\n${numbered(number)}`)) number++;
  return numbered(number);
}

/** Gives a pool a name of its own, and warns if the same code has made one already. */
export function register(newcomer: Newcomer, pool: Watched): Entry {
  const { application, instance: wanted, labels, warn } = newcomer.settings;
  const destination = destinationOf(newcomer.target);
  const instance = freeName(newcomer);
  const own: Known = {
    name: `${application}\n${instance}`,
    purpose: JSON.stringify([application, wanted, labels, destination]),
    module: THIS_MODULE,
    caller: newcomer.caller,
    pool: new WeakRef(pool),
  };
  // One line may well make pools to several databases, so it counts only if the database is known.
  const isCopy = (other: Known): boolean =>
    other !== own &&
    other.purpose === own.purpose &&
    (other.module !== own.module || (destination !== undefined && other.caller === own.caller));
  const copies = (): number => 1 + openPools().filter(isCopy).length;
  const { known } = processPools();
  known.add(own);
  if (copies() > 1) {
    warn(
      `The database client of "${application}" is not a singleton: this process has made it more than once, and each has its own pool. Keep one on globalThis. If you mean to have several, give each its own "instance".`,
    );
  }
  return { instance, copies, leave: () => void known.delete(own) };
}
