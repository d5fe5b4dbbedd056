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
import { missingGaugeWarnings, type Snapshot } from "./snapshots";

const MAX_INSTANCES = 200;
const FORGET_MS = 10 * 60_000;
const MAX_SHOWN_SHAPES = 100;

/** The applications' pools to one database. */
export class Applications {
  readonly instances = new Map<string, Instance>();

  constructor(private readonly clock: Clock = systemClock) {}

  receive(snapshot: Snapshot, via: InstanceState["via"], now: number = this.clock.now()): void {
    const id = createHash("sha256")
      .update(JSON.stringify([snapshot.application, snapshot.instance]))
      .digest("hex")
      .slice(0, 12);
    const known = this.instances.get(id);
    if (known) return known.receive(snapshot, now);
    if (this.instances.size >= MAX_INSTANCES) this.makeRoom(now);
    this.instances.set(id, new Instance(id, via, snapshot, now));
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
    return this.live(now).flatMap(({ snapshot }) => missingGaugeWarnings(snapshot));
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
    return { ...levelsOf(total), rates, spreads };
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
