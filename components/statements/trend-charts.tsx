import { type ReactNode, useMemo } from "react";
import type { Point } from "@/contracts/monitoring";
import type { TrendStep } from "@/contracts/statements";
import { formatCompact, formatLatency } from "@/lib/format";
import type { Range } from "@/lib/time-ranges";
import { Chart } from "../monitoring/charts/chart";
import type { ChartDefinition } from "../monitoring/charts/definitions";
import { useZoom } from "../monitoring/charts/use-zoom";
import { ZoomControl } from "../monitoring/charts/zoom-control";

const formatRate = (value: number): string =>
  value < 10 ? String(Number(value.toPrecision(2))) : formatCompact(value);

function chartOf(
  title: string,
  unit: string,
  [label, name]: [string, string],
  format: ChartDefinition["format"],
): ChartDefinition {
  const read: ChartDefinition["series"][number]["read"] = (values) => values[name];
  const series = [{ label, color: "var(--chart-busy)", read }];
  return { title, unit, source: "server", series, floor: 1, format };
}

const CHARTS = [
  chartOf("Mean time", "per call", ["Mean", "meanMs"], formatLatency),
  chartOf("Calls", "per second", ["Calls", "calls"], formatRate),
  chartOf("Rows", "per call", ["Rows", "rows"], formatRate),
];

function pointsOf(trend: TrendStep[]): Point[] {
  return trend.flatMap(({ from, to, calls, totalMs, rows }, index): Point[] => {
    const server = {
      calls: (1000 * calls) / Math.max(1, to - from),
      meanMs: calls ? totalMs / calls : undefined,
      rows: calls ? rows / calls : undefined,
    };
    // An empty point breaks the line where nothing is known.
    const follows = trend[index - 1]?.to === from;
    const start = follows ? [] : [...(index ? [{ at: from - 1 }] : []), { at: from, server }];
    return [...start, { at: to, server }];
  });
}

export function TrendCharts({ trend, range }: { trend: TrendStep[]; range: Range }): ReactNode {
  const zoom = useZoom();
  const { window, onZoom } = zoom;
  const timeline = useMemo(
    () => ({ group: "statement", range, points: pointsOf(trend), marks: [], window, onZoom }),
    [trend, range, window, onZoom],
  );
  if (trend.length === 0)
    return (
      <p className="p-4 text-muted">
        There is no trend yet. It takes two readings, and the studio takes one every 30 seconds.
      </p>
    );
  return (
    <div className="grid gap-x-6 gap-y-4 p-4 md:grid-cols-3">
      <div className="col-span-full flex justify-end">
        <ZoomControl zoom={zoom} whole={() => ({ from: trend[0]?.from ?? 0, to: Date.now() })} />
      </div>
      {CHARTS.map((chart) => (
        <Chart key={chart.title} chart={chart} timeline={timeline} size="small" />
      ))}
    </div>
  );
}
