/** The windows of the timeline, and the step at which each is kept. */
export const RANGES = {
  "5m": { label: "5 minutes", spanMs: 300_000, stepMs: 1000 },
  "15m": { label: "15 minutes", spanMs: 900_000, stepMs: 3000 },
  "1h": { label: "1 hour", spanMs: 3_600_000, stepMs: 10_000 },
  "6h": { label: "6 hours", spanMs: 21_600_000, stepMs: 60_000 },
  "24h": { label: "24 hours", spanMs: 86_400_000, stepMs: 240_000 },
};

export type Range = keyof typeof RANGES;

export const RANGE_NAMES = Object.keys(RANGES) as Range[];

/** A stretch of the past, in milliseconds since the epoch. */
export interface TimeWindow {
  from: number;
  to: number;
}
