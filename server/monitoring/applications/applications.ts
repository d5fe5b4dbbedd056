import { createHash } from "node:crypto";
import type { PoolReading } from "../../../contracts/activity";
import type { Clock } from "../../../contracts/clock";
import type { ErrorBody } from "../../../contracts/errors";
import type { InstanceState, QueryShape, Values } from "../../../contracts/monitoring";
import type { ShapeReport } from "../../../instrument/report";
import { systemClock } from "../../base/clock";
import { StudioError } from "../../base/errors";
import { addSpreads, percentile, type Spread } from "../spread";
import type { Observation } from "../timeline";
import { Instance, levelsOf, totalOf } from "./instance";
import type { OtelPool } from "./otel/pools";
import { PoolTotals } from "./otel/totals";
import { type Snapshot, warningsAbout } from "./snapshots";

const MAX_INSTANCES = 200;
const FORGET_MS = 10 * 60_000;
const MAX_SHOWN_SHAPES = 100;

const MAX_STRAYS = 5;
/** Longer than an OpenTelemetry SDK waits between two reports. */
const STRAY_MS = 150_000;

function idOf({ application, instance }: Pick<Snapshot, "application" | "instance">): string {
  return createHash("sha256")
    .update(JSON.stringify([application, instance]))
    .digest("hex")
    .slice(0, 12);
}

/** The applications' pools to one database. */
export class Applications {
  readonly instances = new Map<string, Instance>();
  private readonly totals = new WeakMap<Instance, PoolTotals>();
  /** Warnings about pools that may be this database's, by their message. */
  private readonly strays = new Map<string, { warning: ErrorBody; at: number }>();

  constructor(private readonly clock: Clock = systemClock) {}

  receive(given: Snapshot, via: InstanceState["via"], now: number = this.clock.now()): Instance {
    const snapshot = this.toldApart(given, now);
    const id = idOf(snapshot);
    const known = this.instances.get(id);
    known?.receive(snapshot, now);
    if (known) return known;
    if (this.instances.size >= MAX_INSTANCES) this.makeRoom(now);
    const instance = new Instance(id, via, snapshot, now);
    this.instances.set(id, instance);
    return instance;
  }

  /**
   * A restart moves a pool's start forwards. If it moves back, two pools have one name, and would
   * overwrite each other.
   */
  private toldApart(snapshot: Snapshot, now: number): Snapshot {
    const { startedAt = Infinity, application, instance } = snapshot;
    const known = this.instances.get(idOf(snapshot));
    if (!known?.isLive(now) || startedAt >= (known.snapshot.startedAt ?? 0)) return snapshot;
    const note: ErrorBody = {
      code: "invalid_input",
      message: `Several pools of ${application} report as ${instance}.`,
      why: "Either its database client is not a singleton, or several processes have that name.",
      fix: 'Keep one client in each process, and give each process its own "instance".',
    };
    return { ...snapshot, instance: `${instance} @${startedAt}`, notes: [note] };
  }

  has(pool: OtelPool): boolean {
    return this.instances.has(idOf(pool));
  }

  /** Also tells how many of its points there was no room for. */
  receiveOtel(pool: OtelPool, notes: ErrorBody[]): { snapshot: Snapshot; refused: number } {
    const known = this.instances.get(idOf(pool));
    const totals = (known && this.totals.get(known)) ?? new PoolTotals();
    const refused = totals.add(pool.points);
    const snapshot = totals.snapshot(pool, notes);
    this.totals.set(this.receive(snapshot, "push"), totals);
    return { snapshot, refused };
  }

  /** For a pool that is shown under no database. */
  warnOfStray(warning: ErrorBody): void {
    this.strays.delete(warning.message);
    this.strays.set(warning.message, { warning, at: this.clock.now() });
    const [oldest = ""] = this.strays.keys();
    if (this.strays.size > MAX_STRAYS) this.strays.delete(oldest);
  }

  private makeRoom(now: number): void {
    const silent = [...this.instances.values()].find((instance) => !instance.isLive(now));
    if (silent) return void this.instances.delete(silent.id);
    throw new StudioError({
      code: "too_large",
      message: "Too many instances report on this database.",
      why: `The studio follows up to ${MAX_INSTANCES} at once.`,
      fix: "Give each process one lasting instance name, or push from fewer of them.",
    });
  }

  live(now: number = this.clock.now()): Instance[] {
    return [...this.instances.values()].filter((instance) => instance.isLive(now));
  }

  warnings(now: number = this.clock.now()): ErrorBody[] {
    const all = [
      ...this.live(now).flatMap(({ snapshot }) => warningsAbout(snapshot)),
      ...[...this.strays.values()].flatMap(({ warning, at }) =>
        now - at < STRAY_MS ? warning : [],
      ),
    ];
    return [...new Map(all.map((warning) => [warning.message, warning])).values()];
  }

  total(now: number = this.clock.now()): PoolReading | null {
    const live = this.live(now);
    return live.length ? totalOf(live.map((instance) => instance.pool())) : null;
  }

  /** Moves every instance on by a second, and gives their sum. Undefined when none reports. */
  observe(at: number, now: number = this.clock.now()): Observation | undefined {
    for (const { id, seenAt } of this.instances.values())
      if (now - seenAt > FORGET_MS) this.instances.delete(id);
    const total = this.total(now);
    if (!total) return undefined;
    const rates: Values = {};
    const spreads: Record<string, Spread> = {};
    for (const own of this.live(now).map((instance) => instance.observe(at))) {
      for (const [name, rate = 0] of Object.entries(own.rates ?? {}))
        rates[name] = (rates[name] ?? 0) + rate;
      for (const [name, spread] of Object.entries(own.spreads ?? {}))
        spreads[name] = addSpreads(spreads[name] ?? [], spread);
    }
    // A total is drawn if any pool tells its part.
    const unknown = this.live(now)
      .map((instance) => instance.unknown())
      .reduce((common, own) => common.filter((level) => own.includes(level)));
    return { ...levelsOf(total, unknown), rates, spreads };
  }

  states(now: number = this.clock.now()): InstanceState[] {
    return [...this.instances.values()]
      .map((instance) => instance.state(now))
      .sort(
        (a, b) =>
          (a.silentSeconds ?? 0) - (b.silentSeconds ?? 0) ||
          `${a.application} ${a.instance}`.localeCompare(`${b.application} ${b.instance}`, "en", {
            numeric: true,
          }),
      );
  }

  /** Over each application's live instances, since they started. The most time first. */
  shapes(now: number = this.clock.now()): QueryShape[] {
    const merged = new Map<string, ShapeReport & { application: string }>();
    for (const { application, shapes } of this.live(now).map(({ snapshot }) => snapshot)) {
      for (const own of shapes) {
        const key = JSON.stringify([application, own.shape]);
        const other = merged.get(key);
        merged.set(key, {
          application,
          shape: own.shape,
          calls: own.calls + (other?.calls ?? 0),
          errors: own.errors + (other?.errors ?? 0),
          totalMs: own.totalMs + (other?.totalMs ?? 0),
          repeats: own.repeats + (other?.repeats ?? 0),
          longestRepeat: Math.max(own.longestRepeat, other?.longestRepeat ?? 0),
          latency: addSpreads(own.latency, other?.latency ?? []),
        });
      }
    }
    return [...merged.values()]
      .sort((a, b) => b.totalMs - a.totalMs)
      .filter(({ repeats }, rank) => rank < MAX_SHOWN_SHAPES || repeats > 0)
      .map(({ latency, ...shape }) => {
        const [p50Ms = 0, p95Ms = 0, p99Ms = 0] = [0.5, 0.95, 0.99].map((share) =>
          percentile(latency, share),
        );
        return { ...shape, p50Ms, p95Ms, p99Ms };
      });
  }
}
