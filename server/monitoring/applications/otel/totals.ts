import type { ErrorBody } from "../../../../contracts/errors";
import { FINE_BOUNDS, type HistogramValue, PUBLIC_BOUNDS } from "../../../../instrument/histogram";
import { addSpreads, type Spread } from "../../spread";
import type { Snapshot } from "../snapshots";
import { type Figure, isLevel, OTEL_LIMITS, type Point } from "./points";
import type { OtelPool } from "./pools";

/** A point that is older than the last by more than this is from a clock that was set back. */
const LATEST_RETRY_MS = 60_000;

const DOUBTS = {
  sharedName: {
    says: "comes from several processes at once",
    why: "Their figures overwrite each other.",
    fix: "Give each process its own service.instance.id.",
  },
  deltaLevel: {
    says: "sends its connections as changes, not as levels",
    why: "The studio adds them up, which is right only if it has heard every report since the application started.",
    fix: "Export up-down counters as cumulative, as OpenTelemetry's SDKs do by default.",
  },
  negative: {
    says: "reports a negative number of connections",
    why: "Its instrumentation has lost count, so none of its levels can be trusted.",
    fix: "Update the instrumentation. In Node, use instrument() instead.",
  },
  wideBuckets: {
    says: "sends timings whose first bucket is a second or wider",
    why: "No percentile can be told from them, so none is shown.",
    fix: "Give its histograms bounds in seconds, such as 0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1, 5 and 10.",
  },
  tooManySeries: {
    says: `has more than ${OTEL_LIMITS.seriesOfPool} series`,
    why: "The rest are left out, so its rates are too low.",
    fix: "Drop attributes with many values, such as db.query.text, with a view.",
  },
};

const sumOf = (points: Point[]): number | undefined =>
  points.length ? points.reduce((total, { value }) => total + value, 0) : undefined;

const stateOf = ({ attributes }: Point): string | undefined =>
  attributes.db_client_connection_state ??
  attributes.db_client_connections_state ??
  attributes.state;

const spreadIn = (points: Point[]): Spread =>
  points.reduce<Spread>((total, { spread = [] }) => addSpreads(total, spread), []);

function histogramOf(points: Point[]): HistogramValue | undefined {
  if (points.length === 0 || points.some(({ spread }) => !spread)) return undefined;
  const spread = spreadIn(points);
  const upTo = (bound = -1): number =>
    Math.round(spread.slice(0, FINE_BOUNDS.indexOf(bound) + 1).reduce((a, b) => a + b, 0));
  return {
    buckets: PUBLIC_BOUNDS.map((bound, index) => [
      bound,
      upTo(bound) - upTo(PUBLIC_BOUNDS[index - 1]),
    ]),
    sum: points.reduce((total, { sumMs = 0 }) => total + sumMs, 0),
    count: sumOf(points) ?? 0,
  };
}

function added(total: Point, change: Point): Point {
  return {
    ...change,
    value: total.value + change.value,
    sumMs: (total.sumMs ?? 0) + (change.sumMs ?? 0),
    spread: change.spread && addSpreads(total.spread ?? [], change.spread),
  };
}

function known<T extends object>(values: T): T {
  return Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined)) as T;
}

/**
 * One pool's series, as running totals. They are kept between reports, because a report may hold
 * only changes, and a collector may split one into several.
 */
export class PoolTotals {
  private readonly series = new Map<string, Point>();
  private readonly doubts = new Set<keyof typeof DOUBTS>();
  private sharedNameAt = -Infinity;

  /** Returns how many points there was no room for. */
  add(points: Point[]): number {
    this.doubts.clear();
    let refused = 0;
    // The levels matter most, so they get room first.
    const ordered = points.toSorted(
      (a, b) => Number(isLevel(b.figure)) - Number(isLevel(a.figure)),
    );
    for (const point of ordered) if (!this.addPoint(point)) refused++;
    if (refused) this.doubts.add("tooManySeries");
    return refused;
  }

  private addPoint(point: Point): boolean {
    const id = JSON.stringify([point.figure, point.isOld, Object.entries(point.attributes).sort()]);
    const last = this.series.get(id);
    if (!last && this.series.size >= OTEL_LIMITS.seriesOfPool) return false;
    this.series.set(id, last ? this.following(last, point) : point);
    return true;
  }

  private following(last: Point, point: Point): Point {
    const age = last.timeMs - point.timeMs;
    if (point.isDelta) {
      const isRetry = point.timeMs > 0 && age === 0 && point.startMs === last.startMs;
      return isRetry ? last : added(last, point);
    }
    // A restart moves the start forwards. Only another process moves it back.
    if (point.startMs < last.startMs && age < 0) this.sharedNameAt = point.timeMs;
    return age > 0 && age < LATEST_RETRY_MS ? last : point;
  }

  /** An SDK that is moving to the new names sends both. */
  private of(figure: Figure): Point[] {
    const all = [...this.series.values()].filter((point) => point.figure === figure);
    return all.every(({ isOld }) => isOld) ? all : all.filter(({ isOld }) => !isOld);
  }

  private level(points: Point[]): number | undefined {
    const total = sumOf(points);
    if (points.some(({ isDelta }) => isDelta)) this.doubts.add("deltaLevel");
    if (total === undefined || total >= 0) return total;
    this.doubts.add("negative");
    return undefined;
  }

  private gauges(): Snapshot["gauges"] {
    const inState = (state: string): Point[] =>
      this.of("count").filter((point) => stateOf(point) === state);
    const used = inState("used");
    const idle = inState("idle");
    // A counter has no series for a state that no connection has been in.
    const count = (points: Point[], other: Point[]): number | undefined =>
      points.length === 0 && other.length > 0 ? 0 : this.level(points);
    return known({
      pool_active_connections: count(used, idle),
      pool_idle_connections: count(idle, used),
      pool_wait_count: this.level(this.of("pending")),
      pool_max_connections: this.level(this.of("max")),
    });
  }

  private counters(): Snapshot["counters"] {
    const statements = this.of("operation");
    const failed = statements.filter(({ attributes }) => attributes.error_type);
    return known({
      query_total_queries: sumOf(statements),
      query_errors_total: statements.length ? (sumOf(failed) ?? 0) : undefined,
      query_total_operations: sumOf(this.of("use")) ?? sumOf(this.of("wait")),
      pool_acquire_timeouts_total: sumOf(this.of("timeouts")),
    });
  }

  snapshot({ application, instance }: OtelPool, notes: ErrorBody[] = []): Snapshot {
    const wait = this.of("wait");
    const query = this.of("operation");
    const gauges = this.gauges();
    const timeMs = Math.max(...[...this.series.values()].map((point) => point.timeMs));
    if ([...wait, ...query].some(({ spread }) => !spread)) this.doubts.add("wideBuckets");
    if (timeMs - this.sharedNameAt < 2 * LATEST_RETRY_MS) this.doubts.add("sharedName");
    const doubts = [...this.doubts].map((doubt): ErrorBody => {
      const { says, why, fix } = DOUBTS[doubt];
      return { code: "invalid_input", message: `${application} (${instance}) ${says}.`, why, fix };
    });
    return {
      application,
      instance,
      isOtel: true,
      notes: [...notes, ...doubts],
      labels: {},
      shapes: [],
      uptimeMs: timeMs || undefined,
      gauges,
      counters: this.counters(),
      histograms: known({
        pool_wait_duration_ms: histogramOf(wait),
        query_total_elapsed_time_ms: histogramOf(query),
      }),
      fine: { wait: spreadIn(wait), query: spreadIn(query) },
    };
  }
}
