/** The bounds that dashboards made for Prisma's metrics expect, in milliseconds. */
export const PUBLIC_BOUNDS = [0, 1, 5, 10, 50, 100, 500, 1000, 5000, 50_000];

/** Includes every public bound, and enough between them to estimate percentiles. */
export const FINE_BOUNDS = [
  0, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 150, 200, 300, 500,
  700, 1000, 1500, 2000, 3000, 5000, 7000, 10_000, 15_000, 20_000, 30_000, 50_000,
];

export interface HistogramValue {
  /** Upper bounds, each with its own bucket's count. Larger values are only in `count`. */
  buckets: [bound: number, count: number][];
  sum: number;
  count: number;
}

export class Histogram {
  private readonly counts = new Float64Array(FINE_BOUNDS.length + 1);
  sum = 0;
  count = 0;

  record(milliseconds: number): void {
    let bucket = 0;
    while (milliseconds > (FINE_BOUNDS[bucket] ?? Infinity)) bucket++;
    this.counts[bucket] = (this.counts[bucket] ?? 0) + 1;
    this.sum += milliseconds;
    this.count++;
  }

  /** Every one of `bounds` must be in FINE_BOUNDS. */
  read(bounds: number[]): HistogramValue {
    let next = 0;
    const buckets = bounds.map((bound): [number, number] => {
      let count = 0;
      while ((FINE_BOUNDS[next] ?? Infinity) <= bound) count += this.counts[next++] ?? 0;
      return [bound, count];
    });
    return { buckets, sum: this.sum, count: this.count };
  }

  /** A count for each fine bound and one for the rest, without the zeros at the end. */
  fineCounts(): number[] {
    return [...this.counts.subarray(0, this.counts.findLastIndex(Boolean) + 1)];
  }
}
