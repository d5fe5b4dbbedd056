import { performance } from "node:perf_hooks";
import { afterAwaits, type Chain, Turns } from "./chains.js";
import { Histogram, PUBLIC_BOUNDS } from "./histogram.js";
import type { Settings } from "./options.js";
import {
  COUNTERS,
  type CounterName,
  GAUGES,
  type GaugeName,
  type HeldConnection,
  HISTOGRAMS,
  type Labels,
  LIMITS,
  type Metric,
  type Metrics,
  type Report,
} from "./report.js";
import { type Shape, Shapes } from "./shapes.js";

export interface Connection {
  pid: number | null;
  inTransaction(): boolean;
}

/** For a checkout whose connection has nothing to report. */
export const UNKNOWN_CONNECTION: Connection = { pid: null, inTransaction: () => false };

/** One period in which the application holds a connection. */
export interface Checkout {
  askedAt: number;
  takenAt: number;
  /** When its last statement ended. */
  quietSince: number;
  running: number;
  lastShape: Shape | undefined;
  trace: { stack?: string } | undefined;
  /** Whether it has been counted as held too long. */
  counted: boolean;
  connection: Connection;
}

export type FullGauges = Record<GaugeName, number>;
/** One that the driver hides is left out. */
export type Gauges = Partial<Record<GaugeName, number | undefined>>;

/** What a driver's adapter tells the recorder on request. */
export interface Watched<Told extends Gauges = Gauges> {
  gauges(): Told;
  /** Records the queries that the adapter has batched up. */
  catchUp?(): void;
  checkouts(): Checkout[];
  ended(): boolean;
}

const MAX_CACHED_TEXTS = 1000;
const MAX_CACHED_LENGTH = 4000;
/** An ORM's own frames come first, and would fill the usual ten. */
const MAX_FRAMES = 30;
const DRIVER_FRAME =
  /node:internal|^at new Promise |node_modules[\\/](pg-pool|mysql2?|mariadb|postgres|knex|tarn|kysely|sequelize|sequelize-pool|retry-as-promised|typeorm)[\\/]/;

function framesOf(trace: Checkout["trace"]): string | null {
  const frames = String(trace?.stack ?? "")
    .split("\n")
    .map((frame) => frame.trim())
    .filter((frame) => frame.startsWith("at ") && !DRIVER_FRAME.test(frame));
  return frames.join("\n").slice(0, LIMITS.stackLength) || null;
}

/** The figures of one pool, whatever its driver. */
export class Recorder {
  private readonly startedAt = Date.now();
  private readonly origin = performance.now();
  private readonly counts = Object.fromEntries(
    Object.keys(COUNTERS).map((name) => [name, 0]),
  ) as Record<CounterName, number>;
  private readonly wait = new Histogram();
  private readonly query = new Histogram();
  private readonly operation = new Histogram();
  private readonly shapeByText = new Map<string, Shape>();
  readonly shapes = new Shapes(() => this.shapeByText.clear());
  readonly turns = new Turns(afterAwaits);
  /** An adapter calls this when a pool that had ended is in use again. */
  onReopen: () => void = () => undefined;

  constructor(readonly settings: Settings) {}

  /** Most applications send the same few texts, so each is scanned once. */
  shapeOf(text: string, scan: (text: string) => string): Shape {
    let shape = this.shapeByText.get(text);
    if (shape) return shape;
    shape = this.shapes.get(scan(text));
    if (this.shapeByText.size >= MAX_CACHED_TEXTS) this.shapeByText.clear();
    if (text.length <= MAX_CACHED_LENGTH) this.shapeByText.set(text, shape);
    return shape;
  }

  /** The stack above `caller`. It is formatted only if it is ever reported. */
  trace(caller: (...parts: never[]) => unknown): Checkout["trace"] {
    if (!this.settings.stacks) return undefined;
    const trace = {};
    const limit = Error.stackTraceLimit;
    // Unlike an assignment, this does not throw where the built-in objects are frozen.
    Reflect.set(Error, "stackTraceLimit", MAX_FRAMES);
    Error.captureStackTrace(trace, caller);
    Reflect.set(Error, "stackTraceLimit", limit);
    return trace;
  }

  acquired(
    askedAt: number,
    takenAt: number,
    connection: Connection,
    trace: Checkout["trace"],
  ): Checkout {
    this.wait.record(takenAt - askedAt);
    this.counts.query_total_operations++;
    return {
      askedAt,
      takenAt,
      quietSince: takenAt,
      running: 0,
      lastShape: undefined,
      trace,
      counted: false,
      connection,
    };
  }

  refused(askedAt: number, timedOut: boolean): void {
    // Leaving these out would hide the worst waits from the percentiles.
    if (timedOut) this.wait.record(performance.now() - askedAt);
    this.counts[timedOut ? "pool_acquire_timeouts_total" : "pool_connect_errors_total"]++;
  }

  released(checkout: Checkout, now: number): void {
    this.operation.record(now - checkout.askedAt);
    this.isOverdue(checkout, now);
  }

  issued(shape: Shape, chain: Chain): void {
    const count = shape.isRead ? chain.add(shape) : 0;
    if (count < this.settings.repeatThreshold) return;
    shape.longestRepeat = Math.max(shape.longestRepeat, count);
    if (count > this.settings.repeatThreshold) return;
    shape.repeats++;
    this.counts.query_repeats_total++;
  }

  started(shape: Shape, checkout: Checkout | undefined): void {
    this.counts.query_total_queries++;
    if (checkout) {
      checkout.running++;
      checkout.lastShape = shape;
    }
  }

  finished(
    shape: Shape,
    checkout: Checkout | undefined,
    startedAt: number,
    endedAt: number,
    failed: boolean,
  ): void {
    this.query.record(endedAt - startedAt);
    shape.latency.record(endedAt - startedAt);
    if (failed) {
      shape.errors++;
      this.counts.query_errors_total++;
    }
    if (!checkout) return;
    checkout.running--;
    checkout.quietSince = endedAt;
  }

  private isOverdue(checkout: Checkout, now: number): boolean {
    if (now - checkout.takenAt < this.settings.heldTooLongMs) return false;
    if (!checkout.counted) this.counts.pool_held_too_long_total++;
    checkout.counted = true;
    return true;
  }

  private overdue(pool: Watched): Checkout[] {
    const now = performance.now();
    return pool.checkouts().filter((checkout) => this.isOverdue(checkout, now));
  }

  metrics(pool: Watched, labels: Labels): Metrics {
    pool.catchUp?.();
    this.overdue(pool);
    const list = <Name extends string, Value>(
      descriptions: Record<Name, string>,
      values: Partial<Record<Name, Value | undefined>>,
    ): Metric<Value>[] =>
      Object.entries<string>(descriptions).flatMap(([key, description]) => {
        const value = values[key as Name];
        return value === undefined ? [] : [{ key, labels: { ...labels }, value, description }];
      });
    return {
      counters: list(COUNTERS, this.counts),
      gauges: list(GAUGES, pool.gauges()),
      histograms: list(HISTOGRAMS, {
        pool_wait_duration_ms: this.wait.read(PUBLIC_BOUNDS),
        query_total_elapsed_time_ms: this.query.read(PUBLIC_BOUNDS),
        query_operation_total_elapsed_time_ms: this.operation.read(PUBLIC_BOUNDS),
      }),
    };
  }

  report(pool: Watched): Report {
    const { application, instance, labels } = this.settings;
    const overdue = this.overdue(pool).sort((a, b) => a.takenAt - b.takenAt);
    const now = performance.now();
    return {
      ...this.metrics(pool, labels),
      application,
      instance,
      startedAt: this.startedAt,
      uptimeMs: now - this.origin,
      fine: { wait: this.wait.fineCounts(), query: this.query.fineCounts() },
      shapes: this.shapes.report(),
      held: overdue.slice(0, LIMITS.held).map(
        ({ connection, takenAt, running, quietSince, lastShape, trace }): HeldConnection => ({
          pid: connection.pid,
          heldMs: Math.round(now - takenAt),
          idleMs: running ? 0 : Math.round(now - quietSince),
          inTransaction: connection.inTransaction(),
          lastShape: lastShape?.text ?? null,
          stack: framesOf(trace),
        }),
      ),
    };
  }
}
