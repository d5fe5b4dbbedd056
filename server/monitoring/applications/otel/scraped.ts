import type { HistogramValue } from "../../../../instrument/histogram";
import type { Labels } from "../../../../instrument/report";
import { addToHistogram, linesOf, ownCounts } from "../prometheus-text";
import {
  attributesOf,
  figureOf,
  isTiming,
  millisecondsIn,
  OTEL_LIMITS,
  type Point,
  type Resource,
  timingOf,
} from "./points";

type Name = Pick<Point, "figure" | "isOld"> & { family: string; unit: string | undefined };

interface Series {
  name: Name;
  labels: Labels;
  value: number;
  histogram: HistogramValue;
}

/** An exporter may put a namespace before the name, and a unit or "_total" after it. */
const ENDING = /(?:_((?:milli|micro|nano)?seconds))?(?:_total)?$/;
const UNIT_LINE = /^# UNIT (\S+) (\S+)/gm;

function nameOf(sample: string): Name | undefined {
  const start = sample.indexOf("db_client_");
  if (start === -1) return undefined;
  // The name of the gauge db_client_connection_count ends as a histogram's does.
  for (const family of [sample, sample.replace(/_(bucket|sum|count)$/, "")]) {
    const named = figureOf(family.slice(start).replace(ENDING, ""));
    if (named && isTiming(named.figure) === (family !== sample))
      return { ...named, family, unit: ENDING.exec(family)?.[1] };
  }
  return undefined;
}

/** A collector serves many processes, which these two labels tell apart. */
const processOf = ({ job, instance }: Labels): string => JSON.stringify([job, instance]);

function seriesIn(text: string): { all: Series[]; targets: Map<string, Labels> } {
  const all = new Map<string, Series>();
  const targets = new Map<string, Labels>();
  for (const line of linesOf(text)) {
    if (/(^|_)target_info$/.test(line.name)) {
      const { labels } = line.read();
      targets.set(processOf(labels), labels);
    }
    const name = nameOf(line.name);
    if (!name) continue;
    const { labels: given, value } = line.read();
    const { le, ...labels } = given;
    const id = JSON.stringify([name.family, labels]);
    const series = all.get(id) ?? {
      name,
      labels,
      value,
      histogram: { buckets: [], sum: 0, count: 0 },
    };
    all.set(id, series);
    if (isTiming(name.figure)) addToHistogram(series.histogram, line.name, Number(le), value);
    if (all.size > OTEL_LIMITS.points)
      throw new Error(`It has over ${OTEL_LIMITS.points} series of pools' metrics.`);
  }
  return { all: [...all.values()], targets };
}

function pointOf({ name, labels, value, histogram }: Series, units: Map<string, string>): Point {
  const { figure, isOld, family, unit = units.get(family) } = name;
  try {
    const buckets = ownCounts(histogram.buckets);
    return {
      ...(isTiming(figure)
        ? timingOf({ ...histogram, buckets }, millisecondsIn(unit, isOld))
        : { value }),
      figure,
      isOld,
      isDelta: false,
      attributes: attributesOf(Object.entries(labels)),
      startMs: 0,
      timeMs: 0,
    };
  } catch (error) {
    throw new Error(`${family} cannot be read: ${(error as Error).message}.`);
  }
}

/** Takes OpenTelemetry's pool metrics out of what its Prometheus exporters serve. */
export function readScrapedResources(text: string): Resource[] {
  const units = new Map(
    [...text.matchAll(UNIT_LINE)].map(([, name = "", unit = ""]) => [name, unit]),
  );
  const { all, targets } = seriesIn(text);
  const resources = new Map<string, Resource>();
  for (const series of all) {
    const id = processOf(series.labels);
    const { job, instance } = series.labels;
    const attributes = {
      ...(job && { service_name: job }),
      ...(instance && { service_instance_id: instance }),
      ...targets.get(id),
    };
    const resource: Resource = resources.get(id) ?? { attributes, points: [] };
    resources.set(id, resource);
    resource.points.push(pointOf(series, units));
  }
  return [...resources.values()];
}
