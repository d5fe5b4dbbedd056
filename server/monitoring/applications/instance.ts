import type { PoolReading } from "../../../contracts/activity";
import type { InstanceState, PoolLevel, Values } from "../../../contracts/monitoring";
import type { CounterName, GaugeName } from "../../../instrument/report";
import { addSpreads, type Spread, spreadOf } from "../spread";
import { type Observation, summarize, Timeline } from "../timeline";
import type { Snapshot } from "./snapshots";

const RATES: Record<string, CounterName[]> = {
  queries: ["query_total_queries"],
  errors: ["query_errors_total", "pool_connect_errors_total"],
  connectErrors: ["pool_connect_errors_total"],
  timeouts: ["pool_acquire_timeouts_total"],
};

const LEVELS: [PoolLevel, GaugeName][] = [
  ["busy", "pool_active_connections"],
  ["idle", "pool_idle_connections"],
  ["waiting", "pool_wait_count"],
];

const MIN_PATIENCE_MS = 3500;
const MAX_PATIENCE_MS = 150_000;
/** An OpenTelemetry SDK reports once a minute, unless it is told otherwise. */
const FIRST_OTLP_PATIENCE_MS = 90_000;
/** A serverless function is frozen between its calls, with its connections open. */
const FLUSHED_PATIENCE_MS = 60_000;
/** Reports this close together are parts of one, which a collector has split. */
const SAME_REPORT_MS = 50;
const RECENT_SECONDS = 5;

function spreadsOf({ fine, histograms }: Snapshot): Record<"wait" | "query", Spread> {
  const { pool_wait_duration_ms: wait, query_total_elapsed_time_ms: query } = histograms;
  return fine ?? { wait: wait ? spreadOf(wait) : [], query: query ? spreadOf(query) : [] };
}

function hasRestarted(before: Snapshot, after: Snapshot): boolean {
  const totals = ({ counters, histograms }: Snapshot): number[] =>
    [
      counters.query_total_queries,
      counters.query_total_operations,
      histograms.pool_wait_duration_ms?.count,
    ].map((total) => total ?? 0);
  return (
    before.startedAt !== after.startedAt ||
    totals(after).some((total, index) => total < (totals(before)[index] ?? 0))
  );
}

/** What happened between two snapshots, per second. */
function flowBetween(before: Snapshot, after: Snapshot, seconds: number): Observation {
  const rates: Values = {};
  for (const [rate, names] of Object.entries(RATES)) {
    // OpenTelemetry sends no counter until it has counted something.
    for (const name of names.filter(
      (counter) => (after.isOtel || counter in before.counters) && counter in after.counters,
    ))
      rates[rate] =
        (rates[rate] ?? 0) +
        Math.max(0, (after.counters[name] ?? 0) - (before.counters[name] ?? 0)) / seconds;
  }
  const earlier = spreadsOf(before);
  const later = spreadsOf(after);
  const growth = (name: "wait" | "query"): Spread =>
    addSpreads(later[name], earlier[name], -1).map((count) => Math.max(0, count) / seconds);
  return { rates, spreads: { wait: growth("wait"), query: growth("query") } };
}

/**
 * One process's pool. Its reports come at their own pace, and are turned into one observation a
 * second.
 */
export class Instance {
  readonly timeline = new Timeline();
  /** The time between its last few reports. */
  private gaps: number[] = [];
  /** Whether the report before the last one showed a queue too. */
  private wasQueued = false;
  /** The snapshot that the last observation went up to. */
  private counted: { snapshot: Snapshot; at: number };
  private flow: Observation = {};
  private flowSpanMs = 0;
  private queued: boolean[] = [];
  private recent: Observation[] = [];

  constructor(
    readonly id: string,
    readonly via: InstanceState["via"],
    public snapshot: Snapshot,
    public seenAt: number,
  ) {
    this.counted = { snapshot, at: seenAt };
  }

  receive(snapshot: Snapshot, at: number): void {
    const sinceCounted = (snapshot.uptimeMs ?? Infinity) - (this.counted.snapshot.uptimeMs ?? 0);
    // Totals that start again say nothing about the time in between, and must not read as a spike.
    const restarted = hasRestarted(this.snapshot, snapshot);
    if (restarted) [this.counted, this.flow] = [{ snapshot, at }, {}];
    else if (snapshot.isOtel && sinceCounted < SAME_REPORT_MS) this.counted = { snapshot, at };
    if (!restarted && at - this.seenAt >= SAME_REPORT_MS) {
      this.gaps = [...this.gaps.slice(-2), at - this.seenAt];
      this.wasQueued = this.pool().waiting > 0;
    }
    this.snapshot = snapshot;
    this.seenAt = at;
  }

  private patienceMs(): number {
    const { isOtel, flushed } = this.snapshot;
    const isOtlp = isOtel && this.via === "push";
    if (isOtlp && this.gaps.length === 0) return FIRST_OTLP_PATIENCE_MS;
    // An SDK may be flushed between its regular reports.
    const gap = Math.max(0, ...this.gaps.slice(isOtlp ? 0 : -1));
    const least = flushed ? FLUSHED_PATIENCE_MS : MIN_PATIENCE_MS;
    return Math.min(MAX_PATIENCE_MS, Math.max(least, 2.5 * gap));
  }

  isLive(now: number): boolean {
    return now - this.seenAt < this.patienceMs();
  }

  unknown(): PoolLevel[] {
    return LEVELS.flatMap(([level, name]) =>
      this.snapshot.gauges[name] === undefined ? level : [],
    );
  }

  pool(): PoolReading {
    const { gauges } = this.snapshot;
    return {
      busy: gauges.pool_active_connections ?? 0,
      idle: gauges.pool_idle_connections ?? 0,
      waiting: gauges.pool_wait_count ?? 0,
      max: gauges.pool_max_connections ?? 0,
    };
  }

  observe(at: number): Observation {
    const { snapshot, seenAt, counted } = this;
    // The reporter's own clock, where it has one: delivery is uneven.
    const elapsedMs = (snapshot.uptimeMs ?? seenAt) - (counted.snapshot.uptimeMs ?? counted.at);
    if (elapsedMs > 0) {
      this.flow = flowBetween(counted.snapshot, snapshot, elapsedMs / 1000);
      this.flowSpanMs = elapsedMs;
    }
    this.counted = { snapshot, at: seenAt };
    const ageMs = at - seenAt;
    // A frozen function does no work, so its last rates do not go on.
    if (snapshot.flushed && ageMs > Math.max(this.flowSpanMs, 1000)) this.flow = {};
    // One look at a queue, a minute ago, does not show that it has lasted.
    const isQueued = this.pool().waiting > 0 && (ageMs < MIN_PATIENCE_MS || this.wasQueued);
    this.queued = [...this.queued.slice(1 - RECENT_SECONDS), isQueued];
    const observation = { ...this.flow, ...levelsOf(this.pool(), this.unknown()) };
    this.recent = [...this.recent.slice(1 - RECENT_SECONDS), observation];
    this.timeline.add(at, observation);
    return observation;
  }

  state(now: number): InstanceState {
    const { application, instance, held } = this.snapshot;
    const live = this.isLive(now);
    const queued = this.queued.filter(Boolean).length;
    const unknown = this.unknown();
    return {
      id: this.id,
      application,
      instance,
      via: this.via,
      silentSeconds: live ? null : Math.round((now - this.seenAt) / 1000),
      ...this.pool(),
      ...(unknown.length > 0 && { unknown }),
      recent: live ? { ...summarize(this.recent), queuedSeconds: queued } : {},
      held: held ?? null,
    };
  }
}

/** A limit of 0 is one that is not known. */
export function levelsOf(pool: PoolReading, unknown: PoolLevel[] = []): Observation {
  const levels: Values = { ...pool, max: pool.max || undefined };
  for (const level of unknown) levels[level] = undefined;
  return { levels, load: pool.busy + pool.waiting };
}

export function totalOf(pools: PoolReading[]): PoolReading {
  const sum = (field: keyof PoolReading): number =>
    pools.reduce((total, pool) => total + pool[field], 0);
  return {
    busy: sum("busy"),
    idle: sum("idle"),
    waiting: sum("waiting"),
    max: pools.every(({ max }) => max) ? sum("max") : 0,
  };
}
