import { z } from "zod";
import type { HistogramValue } from "../../../../instrument/histogram";
import { StudioError } from "../../../base/errors";
import { describeIssues } from "../../../base/validation";
import {
  type Attributes,
  attributesOf,
  figureOf,
  isTiming,
  millisecondsIn,
  OTEL_LIMITS,
  type Point,
  type Resource,
  timingOf,
} from "./points";

/** The pools' metrics in a request, and what became of those that could not be read. */
export interface OtlpReading {
  resources: Resource[];
  rejected: number;
  problems: Set<string>;
}

/** JSON writes a 64-bit integer as text. */
const number = z.union([z.number(), z.string().min(1).transform(Number)]).pipe(z.number());
const amount = number.pipe(
  z
    .number()
    .min(0)
    .max(2 ** 64),
);

/** It stops at the first bad item. Zod's own list would describe each of millions, in gigabytes. */
const listOf = <T extends z.ZodType>(item: T): z.ZodType<z.output<T>[]> =>
  z
    .array(z.unknown())
    .nullish()
    .transform((list, context) => {
      const items: z.output<T>[] = [];
      for (const given of list ?? []) {
        const result = item.safeParse(given);
        if (!result.success) {
          for (const { message, path } of result.error.issues)
            context.addIssue({ code: "custom", message, path: [items.length, ...path] });
          return z.NEVER;
        }
        items.push(result.data);
      }
      return items;
    });

const pairs = listOf(
  z.object({ key: z.string().default(""), value: z.record(z.string(), z.unknown()).nullish() }),
);
const series = z
  .object({ dataPoints: listOf(z.unknown()), aggregationTemporality: z.unknown().optional() })
  .nullish();
const metricSchema = z.object({
  name: z.string().default(""),
  unit: z.string().nullish(),
  gauge: series,
  sum: series,
  histogram: series,
  exponentialHistogram: series,
  summary: series,
});
const requestSchema = z.object({
  resourceMetrics: listOf(
    z.object({
      resource: z.object({ attributes: pairs }).nullish(),
      scopeMetrics: listOf(z.object({ metrics: listOf(metricSchema) })),
    }),
  ),
});
const pointSchema = z.object({
  attributes: pairs,
  startTimeUnixNano: amount.default(0),
  timeUnixNano: amount.default(0),
  asInt: number.nullish(),
  asDouble: number.nullish(),
  count: amount.default(0),
  sum: number.nullish(),
  bucketCounts: listOf(amount),
  explicitBounds: listOf(number),
  scale: z.number().int().min(-10).max(20).default(0),
  zeroCount: amount.default(0),
  positive: z
    .object({ offset: z.number().int().default(0), bucketCounts: listOf(amount) })
    .nullish(),
});

type Metric = z.output<typeof metricSchema>;
type RawPoint = z.output<typeof pointSchema>;

const KINDS = ["gauge", "sum", "histogram", "exponentialHistogram", "summary"] as const;
type Kind = (typeof KINDS)[number];

const DELTA: unknown[] = [1, "AGGREGATION_TEMPORALITY_DELTA"];
const CUMULATIVE: unknown[] = [2, "AGGREGATION_TEMPORALITY_CUMULATIVE"];
/** The flag of a point that only says its series has ended. */
const NO_RECORDED_VALUE = 1;
/** The attributes of a resource that name a process or its database. A cloud's agents add many more. */
const TELLING = /^(service|host|k8s|faas|container|process\.pid|deployment|studio|db|server)\b/;

/** Lists, maps and bytes name nothing, and are left out. */
function attributesIn(given: z.output<typeof pairs>): Attributes {
  return attributesOf(
    given.flatMap(({ key, value }): [string, string][] => {
      const plain = value?.stringValue ?? value?.intValue ?? value?.doubleValue ?? value?.boolValue;
      return plain === undefined || typeof plain === "object" ? [] : [[key, String(plain)]];
    }),
  );
}

function explicitBuckets({ explicitBounds, bucketCounts }: RawPoint): HistogramValue["buckets"] {
  if (bucketCounts.length === 0) return [];
  if (bucketCounts.length !== explicitBounds.length + 1)
    throw new Error("its bounds do not match its buckets");
  if (explicitBounds.some((bound, index) => bound <= (explicitBounds[index - 1] ?? -Infinity)))
    throw new Error("its bounds do not rise");
  return explicitBounds.map((bound, index) => [bound, bucketCounts[index] ?? 0]);
}

/** Bucket `index` runs from `base ** index` to `base ** (index + 1)`. */
function exponentialBuckets({ scale, zeroCount, positive }: RawPoint): HistogramValue["buckets"] {
  const { offset = 0, bucketCounts = [] } = positive ?? {};
  const boundOf = (index: number): number => 2 ** ((offset + index) * 2 ** -scale);
  return [
    [0, zeroCount],
    [boundOf(0), 0],
    ...bucketCounts.map((count, index): [number, number] => [boundOf(index + 1), count]),
  ];
}

function timingIn(point: RawPoint, kind: Kind, unitMs: number): ReturnType<typeof timingOf> {
  const totals = { count: point.count, sum: point.sum ?? 0 };
  if (kind === "histogram") return timingOf({ ...totals, buckets: explicitBuckets(point) }, unitMs);
  if (kind !== "exponentialHistogram") throw new Error("it is not a histogram");
  return timingOf({ ...totals, buckets: exponentialBuckets(point) }, unitMs, false);
}

function valueIn({ asInt, asDouble }: RawPoint, kind: Kind): Pick<Point, "value"> {
  if (kind !== "gauge" && kind !== "sum") throw new Error("it is neither a sum nor a gauge");
  const value = asInt ?? asDouble ?? undefined;
  if (value === undefined || Math.abs(value) > Number.MAX_SAFE_INTEGER)
    throw new Error("it has no value that can be used");
  return { value };
}

function pointOf(
  raw: unknown,
  metric: Metric,
  kind: Kind,
  name: Pick<Point, "figure" | "isOld">,
): Point {
  const { data: point, error } = pointSchema.safeParse(raw);
  if (!point) throw new Error(`its ${error.issues[0]?.path.join(".") || "form"} is not valid`);
  const temporality = metric[kind]?.aggregationTemporality;
  const measured = isTiming(name.figure)
    ? timingIn(point, kind, millisecondsIn(metric.unit ?? undefined, name.isOld))
    : valueIn(point, kind);
  if (!Object.values(measured).flat().every(Number.isFinite))
    throw new Error("its values are too large");
  if (kind !== "gauge" && ![...DELTA, ...CUMULATIVE].includes(temporality))
    throw new Error("it is neither cumulative nor delta");
  return {
    ...name,
    ...measured,
    isDelta: kind !== "gauge" && DELTA.includes(temporality),
    attributes: attributesIn(point.attributes),
    startMs: point.startTimeUnixNano / 1e6,
    timeMs: point.timeUnixNano / 1e6,
  };
}

class RequestReader {
  readonly reading: OtlpReading = { resources: [], rejected: 0, problems: new Set() };
  private room = OTEL_LIMITS.points;

  pointsOf(metric: Metric): Point[] {
    const name = figureOf(metric.name);
    const kind = KINDS.find((one) => metric[one]);
    if (!name || !kind) return [];
    return (metric[kind]?.dataPoints ?? []).flatMap((raw) => {
      const flags = (raw as { flags?: unknown } | null)?.flags;
      if (typeof flags !== "object" && Number(flags) & NO_RECORDED_VALUE) return [];
      if (this.room-- <= 0) throw tooManyPoints();
      try {
        return pointOf(raw, metric, kind, name);
      } catch (error) {
        this.reading.rejected++;
        this.reading.problems.add(`${metric.name} is left out: ${(error as Error).message}.`);
        return [];
      }
    });
  }
}

function tooManyPoints(): StudioError {
  return new StudioError({
    code: "too_large",
    message: "The request has too many data points.",
    why: `It may have up to ${OTEL_LIMITS.points} of the metrics that the studio reads.`,
    fix: "Send smaller batches.",
  });
}

export function notOtlpError(why: string): StudioError {
  return new StudioError({
    code: "invalid_input",
    message: "The body is not an OTLP request with metrics.",
    why,
    fix: "Send it with an OTLP exporter for metrics, over http/protobuf or http/json.",
  });
}

/** Takes the pools' metrics out of a request in OTLP's JSON form. All others are passed over. */
export function readOtlp(body: unknown): OtlpReading {
  const { data: request, error } = requestSchema.safeParse(body);
  if (!request) throw notOtlpError(describeIssues(error));
  const fields = Object.keys(body as object);
  if (fields.length > 0 && !fields.includes("resourceMetrics"))
    throw notOtlpError("It has no resourceMetrics.");
  const reader = new RequestReader();
  for (const { resource, scopeMetrics } of request.resourceMetrics) {
    const metrics = scopeMetrics.flatMap((scope) => scope.metrics);
    const points = metrics.flatMap((metric) => reader.pointsOf(metric));
    if (points.length === 0) continue;
    // Shorter names first, so that a pod's many labels cannot crowd out the service's name.
    const telling = (resource?.attributes ?? [])
      .filter(({ key }) => TELLING.test(key))
      .sort((a, b) => a.key.length - b.key.length)
      .slice(0, OTEL_LIMITS.attributes);
    reader.reading.resources.push({ attributes: attributesIn(telling), points });
  }
  return reader.reading;
}
