import { z } from "zod";
import { FINE_BOUNDS } from "../../../instrument/histogram";
import { LABEL_NAME, LIMITS } from "../../../instrument/report";

const MAX_BUCKETS = 100;

const amount = z.number().min(0).max(Number.MAX_SAFE_INTEGER);
const text = (limit: number): z.ZodString =>
  z.string().max(limit, `it may have up to ${limit} characters`);
const list = <T extends z.ZodType>(item: T, limit: number): z.ZodArray<T> =>
  z.array(item).max(limit, `it may hold up to ${limit}`);
const name = text(LIMITS.nameLength).min(1);
const spread = list(amount, FINE_BOUNDS.length + 1);

const labels = z
  .record(
    z.string().regex(LABEL_NAME, 'a label is named with letters, digits and "_", and not "le"'),
    text(LIMITS.nameLength),
  )
  .refine(
    (given) => Object.keys(given).length <= LIMITS.labels,
    `a metric may have up to ${LIMITS.labels} labels`,
  )
  .default({});

const histogram = z.object({
  buckets: list(z.tuple([amount, amount]), MAX_BUCKETS).refine(
    (buckets) => buckets.every(([bound], index) => bound > (buckets[index - 1]?.[0] ?? -1)),
    "the bounds must rise",
  ),
  sum: amount,
  count: amount,
});

const metric = z.object({ key: name, labels, description: z.unknown().optional() });

/** Prisma's gauges are known to dip below zero. */
const plainMetrics = list(
  metric.extend({
    value: z
      .number()
      .transform((value) => Math.max(0, value))
      .pipe(amount),
  }),
  LIMITS.metrics,
).default([]);

/** The library's report. Only the metrics are needed, so Prisma's `$metrics.json()` fits too. */
export const reportSchema = z.object({
  counters: plainMetrics,
  gauges: plainMetrics,
  histograms: list(metric.extend({ value: histogram }), LIMITS.metrics).default([]),
  application: name.optional(),
  instance: name.optional(),
  startedAt: amount.optional(),
  uptimeMs: amount.optional(),
  copies: amount.optional(),
  flushed: z.boolean().optional(),
  fine: z.object({ wait: spread, query: spread }).optional(),
  shapes: list(
    z.object({
      shape: text(LIMITS.shapeLength),
      calls: amount,
      errors: amount,
      totalMs: amount,
      latency: spread,
      repeats: amount,
      longestRepeat: amount,
    }),
    LIMITS.shapes,
  ).default([]),
  held: list(
    z.object({
      pid: z.number().nullable(),
      heldMs: amount,
      idleMs: amount,
      inTransaction: z.boolean(),
      lastShape: text(LIMITS.shapeLength).nullable(),
      stack: text(LIMITS.stackLength).nullable(),
    }),
    LIMITS.held,
  ).optional(),
});

export type ReceivedReport = z.output<typeof reportSchema>;
