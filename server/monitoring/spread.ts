import type { Values } from "../../contracts/monitoring";
import { FINE_BOUNDS, type HistogramValue } from "../../instrument/histogram";

/**
 * How many times fell into each of the fine buckets, and past the last. Unlike percentiles, these
 * can be added.
 */
export type Spread = number[];

export function addSpreads(a: Spread, b: Spread, weight = 1): Spread {
  return Array.from(
    { length: Math.max(a.length, b.length) },
    (_, bucket) => (a[bucket] ?? 0) + weight * (b[bucket] ?? 0),
  );
}

/** How many of a bucket's times are at most `bound`, if they are spread evenly over it. */
function countUpTo(bound: number, count: number, lower: number, upper: number): number {
  if (bound >= upper) return count;
  if (bound <= lower) return 0;
  return (count * (bound - lower)) / (upper - lower);
}

/** Shares each of a foreign histogram's buckets evenly among the fine ones that it covers. */
export function spreadOf({ buckets, count }: HistogramValue): Spread {
  const upTo = (bound: number): number =>
    buckets.reduce((total, [upper, own], index) => {
      const lower = buckets[index - 1]?.[0] ?? 0;
      return total + countUpTo(bound, own, lower, upper);
    }, 0);
  const totals = FINE_BOUNDS.map(upTo);
  return [...totals, count].map((total, bucket) => Math.max(0, total - (totals[bucket - 1] ?? 0)));
}

/** In milliseconds, interpolated inside its bucket. Undefined when nothing was timed. */
export function percentile(spread: Spread, share: number): number | undefined {
  let remaining = share * spread.reduce((sum, count) => sum + count, 0);
  // Subtracting two spreads leaves rounding dust.
  if (remaining < 1e-6) return undefined;
  for (const [bucket, count] of spread.entries()) {
    const lower = FINE_BOUNDS[bucket - 1] ?? 0;
    if (remaining <= count)
      return lower + (((FINE_BOUNDS[bucket] ?? lower) - lower) * remaining) / count;
    remaining -= count;
  }
  return undefined;
}

export function percentiles(name: string, spread: Spread): Values {
  return Object.fromEntries(
    [50, 95, 99].map((rank) => [`${name}P${rank}`, percentile(spread, rank / 100)]),
  );
}
