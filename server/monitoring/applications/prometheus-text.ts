import type { HistogramValue } from "../../../instrument/histogram";
import type { Labels } from "../../../instrument/report";
import { StudioError } from "../../base/errors";
import { kindOf } from "./snapshots";

interface Entry<Value> {
  key: string;
  labels: Labels;
  value: Value;
}

const NAME = /^\s*([a-zA-Z_:][\w:]*)/;
/**
 * The labels end at the first brace outside quotes. An exemplar after the value has braces of its
 * own.
 */
const VALUE = /^\s*(?:\{((?:[^"}]|"(?:[^"\\]|\\.)*")*)\})?\s*(\S+)/s;
const LABEL = /(?:^|,)\s*(\w+)\s*=\s*"((?:[^"\\]|\\.)*)"/gs;

function labelsIn(text: string): Labels {
  const unescaped = (value = ""): string =>
    value.replace(/\\(.)/gs, (_, next: string) => (next === "n" ? "\n" : next));
  return Object.fromEntries(
    [...text.matchAll(LABEL)].map(([, name, value]) => [name, unescaped(value)]),
  );
}

/** To pass over a pool's metric would show it as 0. */
function sampleIn(rest: string, name: string, line: number): ReturnType<Line["read"]> {
  const [, labelText = "", valueText] = VALUE.exec(rest) ?? [];
  const value = Number(valueText);
  if (Number.isFinite(value)) return { labels: labelsIn(labelText), value };
  throw new StudioError({
    code: "invalid_input",
    message: `Line ${line} gives ${name} no value that can be used.`,
    why: "It is missing, NaN or infinite, or the line is cut short.",
    fix: "Have the application report a number.",
  });
}

export function addToHistogram(
  histogram: HistogramValue,
  name: string,
  bound: number,
  value: number,
): void {
  if (name.endsWith("_sum")) histogram.sum = value;
  else if (name.endsWith("_count")) histogram.count = value;
  else if (Number.isFinite(bound)) histogram.buckets.push([bound, value]);
}

/** In Prometheus text, a bucket's count includes those of the buckets below it. */
export function ownCounts(buckets: HistogramValue["buckets"]): HistogramValue["buckets"] {
  const totals = buckets.toSorted(([a], [b]) => a - b);
  return totals.map(([bound, total], index) => [
    bound,
    Math.max(0, total - (totals[index - 1]?.[1] ?? 0)),
  ]);
}

interface Line {
  name: string;
  /** Throws if the line has no usable value. */
  read(): { labels: Labels; value: number };
}

export function* linesOf(text: string): Generator<Line> {
  for (const [index, line] of text.split("\n").entries()) {
    const [head = "", name = ""] = NAME.exec(line) ?? [];
    if (name) yield { name, read: () => sampleIn(line.slice(head.length), name, index + 1) };
  }
}

/**
 * Takes the pool metrics out of Prometheus text, into the JSON form. Whatever else the endpoint
 * serves is passed over.
 */
export function readPrometheusText(text: string): object {
  const plain = { counters: [] as Entry<number>[], gauges: [] as Entry<number>[] };
  const histograms = new Map<string, Entry<HistogramValue>>();
  for (const { name, read } of linesOf(text)) {
    const key = kindOf(name) ? name : name.replace(/_(bucket|sum|count)$/, "");
    const kind = kindOf(key);
    // A summary's quantiles, which have a histogram's name, cannot be added up across instances.
    if (!kind || (kind === "histograms" && key === name)) continue;
    const { labels: given, value } = read();
    const { le, ...labels } = given;
    if (kind !== "histograms") {
      plain[kind].push({ key, labels, value });
      continue;
    }
    const id = JSON.stringify([key, labels]);
    const entry = histograms.get(id) ?? { key, labels, value: { buckets: [], sum: 0, count: 0 } };
    histograms.set(id, entry);
    addToHistogram(entry.value, name, Number(le), value);
  }
  for (const { value } of histograms.values()) value.buckets = ownCounts(value.buckets);
  return { ...plain, histograms: [...histograms.values()] };
}
