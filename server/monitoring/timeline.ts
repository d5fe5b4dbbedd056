import type { Values } from "../../contracts/monitoring";
import { RANGE_NAMES, RANGES, type Range } from "../../lib/time-ranges";
import { addSpreads, percentiles, type Spread } from "./spread";

/** One second of one source, sorted by how several seconds become one point. */
export interface Observation {
  /**
   * Kept from the second with the highest `load`, so that a spike survives and the parts still add
   * up.
   */
  levels?: Values;
  load?: number;
  /** The highest is kept. */
  peaks?: Values;
  /** Per second. The mean is kept. */
  rates?: Values;
  /** Added up, and only then turned into percentiles. */
  spreads?: Record<string, Spread>;
}

const measured = (values: Values = {}): [string, number][] =>
  Object.entries(values).filter((entry): entry is [string, number] => Number.isFinite(entry[1]));

const rounded = (value: number): number =>
  Number.isInteger(value) ? value : Number(value.toPrecision(4));

class Summary {
  private load = -Infinity;
  private levels: Values = {};
  private readonly peaks: Values = {};
  private readonly rates = new Map<string, { sum: number; seconds: number }>();
  private readonly spreads = new Map<string, Spread>();

  add({ levels, load = 0, peaks, rates, spreads = {} }: Observation): this {
    if (levels && load >= this.load) [this.load, this.levels] = [load, levels];
    for (const [name, value] of measured(peaks))
      this.peaks[name] = Math.max(this.peaks[name] ?? value, value);
    for (const [name, value] of measured(rates)) {
      const { sum = 0, seconds = 0 } = this.rates.get(name) ?? {};
      this.rates.set(name, { sum: sum + value, seconds: seconds + 1 });
    }
    for (const [name, spread] of Object.entries(spreads))
      this.spreads.set(name, addSpreads(this.spreads.get(name) ?? [], spread));
    return this;
  }

  values(): Values {
    const values = { ...this.levels, ...this.peaks };
    for (const [name, { sum, seconds }] of this.rates) values[name] = sum / seconds;
    for (const [name, spread] of this.spreads) Object.assign(values, percentiles(name, spread));
    return Object.fromEntries(measured(values).map(([name, value]) => [name, rounded(value)]));
  }
}

export function summarize(observations: Observation[]): Values {
  return observations
    .reduce((summary, observation) => summary.add(observation), new Summary())
    .values();
}

/** One window at one step: a ring of fixed size for each figure. */
class Tier {
  private readonly steps: Float64Array;
  private readonly columns = new Map<string, Float32Array>();
  private open: { step: number; summary: Summary } | undefined;

  constructor(private readonly range: Range) {
    this.steps = new Float64Array(RANGES[range].spanMs / RANGES[range].stepMs + 1).fill(-1);
  }

  private put(step: number, values: Values): void {
    const { length } = this.steps;
    this.steps[step % length] = step;
    for (const column of this.columns.values()) column[step % length] = Number.NaN;
    for (const [name, value] of measured(values)) {
      const column = this.columns.get(name) ?? new Float32Array(length).fill(Number.NaN);
      this.columns.set(name, column);
      column[step % length] = value;
    }
  }

  add(at: number, observation: Observation): void {
    const step = Math.floor(at / RANGES[this.range].stepMs);
    if (this.open?.step !== step) {
      if (this.open) this.put(this.open.step, this.open.summary.values());
      this.open = { step, summary: new Summary() };
    }
    this.open.summary.add(observation);
  }

  /** Steps come oldest first. */
  restore(at: number, values: Values): void {
    const step = Math.floor(at / RANGES[this.range].stepMs);
    if (this.open && this.open.step < step) {
      this.put(this.open.step, this.open.summary.values());
      this.open = undefined;
    }
    if (step >= (this.steps[step % this.steps.length] ?? -1)) this.put(step, values);
  }

  read(at: number): Values | undefined {
    const step = Math.floor(at / RANGES[this.range].stepMs);
    if (step === this.open?.step) return this.open.summary.values();
    const place = step % this.steps.length;
    if (this.steps[place] !== step) return undefined;
    const stored = [...this.columns].map(([name, column]): [string, number] => [
      name,
      rounded(column[place] ?? Number.NaN),
    ]);
    return Object.fromEntries(stored.filter(([, value]) => !Number.isNaN(value)));
  }
}

/** A day of one source's figures, in memory that does not grow. */
export class Timeline {
  private readonly tiers = new Map(RANGE_NAMES.map((range) => [range, new Tier(range)]));

  add(at: number, observation: Observation): void {
    for (const tier of this.tiers.values()) tier.add(at, observation);
  }

  /** Puts back a step that was stored. */
  restore(range: Range, at: number, values: Values): void {
    this.tiers.get(range)?.restore(at, values);
  }

  /** Undefined where nothing was observed. */
  read(range: Range, at: number): Values | undefined {
    return this.tiers.get(range)?.read(at);
  }
}
