import { hostname } from "node:os";
import { threadId } from "node:worker_threads";
import { LABEL_NAME, type Labels, LIMITS } from "./report.js";

export interface PushOptions {
  /** The studio's address, such as http://127.0.0.1:5555. Default: STUDIO_URL. */
  url?: string | undefined;
  /** The studio's ingest token. Default: STUDIO_INGEST_TOKEN. */
  token?: string | undefined;
  /** The studio's name for the database. Needed when it has several. Default: STUDIO_DATABASE. */
  database?: string | undefined;
  /** Default 1,000. */
  intervalMs?: number;
}

export interface StatsdOptions {
  /** Default 127.0.0.1. */
  host?: string;
  /** Default 8125. */
  port?: number;
  /** Put before each name, such as "shop.". */
  prefix?: string;
  /** Send the labels as DogStatsD tags. Default false. */
  tags?: boolean;
  /** Default 10,000. */
  intervalMs?: number;
}

export interface InstrumentOptions {
  /** Default: the pool's application_name, or else the package's name. */
  application?: string;
  /** Default: the host's name and the process id. */
  instance?: string;
  /** Put on every metric. */
  labels?: Labels;
  /** A connection kept from the pool for this long is reported. Default 5,000. */
  heldTooLongMs?: number;
  /**
   * Record the stack that takes each connection. Default false, since it costs some microseconds
   * each time.
   */
  stacks?: boolean;
  /** This many runs of one read in a row look like N+1. Default 10. */
  repeatThreshold?: number;
  /**
   * Push to the studio. It does so by itself when STUDIO_URL and STUDIO_INGEST_TOKEN are set; false
   * prevents that.
   */
  studio?: PushOptions | false;
  statsd?: StatsdOptions;
  /** Called once for each kind of problem. Default: a process warning. */
  onWarning?(message: string): void;
}

export interface Settings {
  application: string;
  instance: string;
  labels: Labels;
  heldTooLongMs: number;
  stacks: boolean;
  repeatThreshold: number;
  warn(message: string): void;
}

const MAX_WARNINGS = 20;
const MAX_TIMER_MS = 2 ** 31 - 1;

export function positive(value: unknown, fallback: number): number {
  return typeof value === "number" && value > 0 ? Math.min(value, MAX_TIMER_MS) : fallback;
}

function warner(onWarning: InstrumentOptions["onWarning"]): Settings["warn"] {
  const said = new Set<string>();
  return (message) => {
    if (said.has(message) || said.size >= MAX_WARNINGS) return;
    said.add(message);
    try {
      if (onWarning) onWarning(message);
      else process.emitWarning(message, "SluiceStudioWarning");
    } catch {
      // An error in the listener must not crash the application from one of our timers.
    }
  };
}

const shortened = (text: unknown): string =>
  String(text).slice(0, LIMITS.nameLength).toWellFormed();

export function usableLabels(labels: Labels | undefined, warn: Settings["warn"]): Labels {
  const given = Object.entries(labels ?? {}).filter(([, value]) => value !== undefined);
  const usable = given.filter(([name]) => LABEL_NAME.test(name)).slice(0, LIMITS.labels);
  if (usable.length < given.length)
    warn(
      `Some labels are left out. Give up to ${LIMITS.labels}, named with letters, digits and "_", and not "le".`,
    );
  return Object.fromEntries(usable.map(([name, value]) => [name, shortened(value)]));
}

export function settingsFrom(options: InstrumentOptions, driverName: unknown): Settings {
  const warn = warner(options.onWarning);
  return {
    application: shortened(
      options.application || driverName || process.env.npm_package_name || "app",
    ),
    // A worker thread has its process's id.
    instance: shortened(
      options.instance || `${hostname()}:${process.pid}${threadId ? `.${threadId}` : ""}`,
    ),
    labels: usableLabels(options.labels, warn),
    heldTooLongMs: positive(options.heldTooLongMs, 5000),
    stacks: options.stacks === true,
    repeatThreshold: Math.max(2, Math.round(positive(options.repeatThreshold, 10))),
    warn,
  };
}
