import { z } from "zod";
import { FINE_BOUNDS, type HistogramValue } from "../../../../instrument/histogram";
import { LIMITS } from "../../../../instrument/report";
import { spreadOf } from "../../spread";

export const OTEL_LIMITS = {
  bodyBytes: 4 * 1024 * 1024,
  /** Of pools' metrics, in one request. Other metrics do not count. */
  points: 10_000,
  attributes: 64,
  buckets: 1000,
  seriesOfPool: 500,
};

const LEVELS = ["count", "max", "pending"] as const;
const TIMINGS = ["wait", "use", "operation"] as const;
const FIGURES = [...LEVELS, ...TIMINGS, "timeouts"] as const;
export type Figure = (typeof FIGURES)[number];

export const isLevel = (figure: Figure): boolean => LEVELS.some((one) => one === figure);
export const isTiming = (figure: Figure): boolean => TIMINGS.some((one) => one === figure);

const amount = z.number().min(0);
/** Named as Prometheus spells them, with "_" for each dot. */
const attributes = z.record(z.string(), z.string());

/** One series of a pool's metric at one moment, whether it came by OTLP or by scraping. */
const pointSchema = z.object({
  figure: z.enum(FIGURES),
  /** Under a name from before the conventions changed. */
  isOld: z.boolean(),
  isDelta: z.boolean(),
  attributes,
  /** By the sender's clock. 0 if it does not say. */
  startMs: amount,
  timeMs: amount,
  /** Of a timing, how many there were. */
  value: z.number(),
  sumMs: amount.optional(),
  /** Absent from a timing whose buckets are too wide to tell anything. */
  spread: z
    .array(amount)
    .max(FINE_BOUNDS.length + 1)
    .optional(),
});

/** What one process reports. */
export const resourceSchema = z.object({
  attributes,
  points: z.array(pointSchema).max(OTEL_LIMITS.points),
});

export type Attributes = Record<string, string>;
export type Point = z.output<typeof pointSchema>;
export type Resource = z.output<typeof resourceSchema>;

const ENDINGS = new Map<string, Figure>([
  ["count", "count"],
  ["usage", "count"],
  ["max", "max"],
  ["pending_requests", "pending"],
  ["timeouts", "timeouts"],
  ["wait_time", "wait"],
  ["use_time", "use"],
]);

export const underscored = (name: string): string => name.replace(/[^a-zA-Z0-9]/g, "_");

/** Undefined for a metric that the studio does not read. */
export function figureOf(name: string): Pick<Point, "figure" | "isOld"> | undefined {
  const plain = underscored(name);
  if (plain === "db_client_operation_duration") return { figure: "operation", isOld: false };
  const [, plural, ending = ""] = /^db_client_connection(s?)_(\w+)$/.exec(plain) ?? [];
  const figure = ENDINGS.get(ending);
  return figure && { figure, isOld: plural === "s" };
}

export function attributesOf(pairs: [name: string, value: string][]): Attributes {
  const short = (text: string): string => text.slice(0, 2 * LIMITS.nameLength).toWellFormed();
  if (pairs.length > OTEL_LIMITS.attributes)
    throw new Error(`it has more than ${OTEL_LIMITS.attributes} attributes`);
  return Object.fromEntries(pairs.map(([name, value]) => [underscored(short(name)), short(value)]));
}

const MILLISECONDS_IN = new Map([
  ["s", 1000],
  ["seconds", 1000],
  ["ms", 1],
  ["milliseconds", 1],
  ["us", 1e-3],
  ["microseconds", 1e-3],
  ["ns", 1e-6],
  ["nanoseconds", 1e-6],
]);

/** Without a unit, it is the one that the conventions give to the name. */
export function millisecondsIn(unit: string | undefined, isOld: boolean): number {
  const milliseconds = MILLISECONDS_IN.get(unit || (isOld ? "ms" : "s"));
  if (milliseconds) return milliseconds;
  throw new Error("its unit is none of s, ms, us and ns");
}

/**
 * An SDK's default buckets are meant for milliseconds. Used for seconds, their first runs from 0 to
 * 5 s, and would make every wait look like seconds.
 */
const WIDEST_FIRST_BUCKET_MS = 1000;

/** From a histogram in some unit, whose values past the last bound are only in `count`. */
export function timingOf(
  { buckets, count, sum }: HistogramValue,
  unitMs: number,
  hasFixedBounds = true,
): Pick<Point, "value" | "sumMs" | "spread"> {
  if (buckets.length > OTEL_LIMITS.buckets)
    throw new Error(`it has more than ${OTEL_LIMITS.buckets} buckets`);
  const timing = { value: count, sumMs: Math.max(0, sum * unitMs) };
  const scaled = buckets.map(([bound, own]): [number, number] => [bound * unitMs, own]);
  const [firstBound = Infinity] = scaled.find(([bound]) => bound > 0) ?? [];
  if (hasFixedBounds && firstBound >= WIDEST_FIRST_BUCKET_MS) return timing;
  // All that is known of the rest is that they are over the last bound.
  const rest = count - scaled.reduce((total, [, own]) => total + own, 0);
  if (rest > 0) scaled.push([(scaled.at(-1)?.[0] ?? 0) * 1.1, rest]);
  return { ...timing, spread: spreadOf({ buckets: scaled, count, sum }) };
}
