import type { HistogramValue } from "./histogram.js";

export type Labels = Record<string, string>;

export interface Metric<Value> {
  key: string;
  labels: Labels;
  value: Value;
  description: string;
}

export interface Metrics {
  counters: Metric<number>[];
  gauges: Metric<number>[];
  histograms: Metric<HistogramValue>[];
}

export const COUNTERS = {
  query_total_queries: "Statements sent to the database.",
  query_total_operations:
    "Times that a connection was taken from the pool: a lone query, or a whole transaction.",
  query_errors_total: "Statements that failed.",
  pool_acquire_timeouts_total: "Requests that gave up waiting for a connection.",
  pool_connect_errors_total: "Requests for which no connection could be opened.",
  pool_held_too_long_total: "Connections that were kept from the pool for too long.",
  query_repeats_total: "Runs of one read that look like N+1.",
};

export const GAUGES = {
  pool_active_connections: "Connections in use.",
  pool_idle_connections: "Open connections that are not in use.",
  pool_wait_count: "Requests waiting for a connection.",
  query_active_transactions: "Open transactions.",
  pool_max_connections: "The most connections that the pool will open.",
};

export const HISTOGRAMS = {
  pool_wait_duration_ms: "Time spent waiting for a connection, in milliseconds.",
  query_total_elapsed_time_ms: "Time that a statement took, in milliseconds.",
  query_operation_total_elapsed_time_ms:
    "Time from asking for a connection to giving it back, in milliseconds.",
};

export type CounterName = keyof typeof COUNTERS;
export type GaugeName = keyof typeof GAUGES;
export type HistogramName = keyof typeof HISTOGRAMS;

/** One query with its values taken out, and its figures since the start. */
export interface ShapeReport {
  shape: string;
  calls: number;
  errors: number;
  totalMs: number;
  /** Counts by FINE_BOUNDS. */
  latency: number[];
  /** How many times it was repeated in an N+1 pattern, and the longest such run. */
  repeats: number;
  longestRepeat: number;
}

export interface HeldConnection {
  /** The backend's process id, as announced by the server or by a pooler in front of it. */
  pid: number | null;
  heldMs: number;
  /** Since its last statement ended; 0 while one runs. */
  idleMs: number;
  inTransaction: boolean;
  lastShape: string | null;
  stack: string | null;
}

/** All that the studio shows of one pool. Counts are totals, so a lost report loses nothing. */
export interface Report extends Metrics {
  application: string;
  instance: string;
  /** Milliseconds since the epoch. A new value means that the application has restarted. */
  startedAt: number;
  uptimeMs: number;
  /** The wait and statement histograms again, as counts by FINE_BOUNDS. */
  fine: { wait: number[]; query: number[] };
  shapes: ShapeReport[];
  held: HeldConnection[];
  /** How many open pools the same code has made in this process. Absent if it is one. */
  copies?: number;
  /** Set by `flush()`. The process may be frozen next, and so send nothing for a while. */
  flushed?: boolean;
}

/** The limits that the studio enforces, and that the library therefore stays within. */
export const LIMITS = {
  bodyBytes: 256 * 1024,
  metrics: 200,
  labels: 10,
  nameLength: 128,
  shapes: 50,
  shapeLength: 600,
  held: 20,
  stackLength: 1500,
};

export const LABEL_NAME = /^(?!__|le$)[a-zA-Z_]\w{0,63}$/;
