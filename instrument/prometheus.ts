import type { Labels, Metric, Metrics } from "./report.js";

export const PROMETHEUS_TYPE = "text/plain; version=0.0.4; charset=utf-8";

const escapeHelp = (text: string): string => text.replaceAll("\\", "\\\\").replaceAll("\n", "\\n");

function line(name: string, labels: Labels, value: number): string {
  const pairs = Object.entries(labels).map(
    ([label, text]) => `${label}="${escapeHelp(text).replaceAll('"', '\\"')}"`,
  );
  return `${name}${pairs.length ? `{${pairs.join(",")}}` : ""} ${value}\n`;
}

/** The format wants all series of a name together, under one heading. */
function families<Value>(
  type: string,
  metrics: Metric<Value>[],
  render: (metric: Metric<Value>) => string,
): string {
  const texts = new Map<string, string>();
  for (const metric of metrics) {
    const { key, description } = metric;
    const earlier =
      texts.get(key) ?? `# HELP ${key} ${escapeHelp(description)}\n# TYPE ${key} ${type}\n`;
    texts.set(key, earlier + render(metric));
  }
  return [...texts.values()].join("");
}

export function toPrometheus({ counters, gauges, histograms }: Metrics): string {
  const plain = ({ key, labels, value }: Metric<number>): string => line(key, labels, value);
  return (
    families("counter", counters, plain) +
    families("gauge", gauges, plain) +
    families("histogram", histograms, ({ key, labels, value }) => {
      let total = 0;
      const buckets = value.buckets.map(([bound, count]) => {
        total += count;
        return line(`${key}_bucket`, { ...labels, le: String(bound) }, total);
      });
      return [
        ...buckets,
        line(`${key}_bucket`, { ...labels, le: "+Inf" }, value.count),
        line(`${key}_sum`, labels, value.sum),
        line(`${key}_count`, labels, value.count),
      ].join("");
    })
  );
}
