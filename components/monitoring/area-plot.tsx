import type { ReactNode } from "react";
import { Area, AreaChart, CartesianGrid, ReferenceLine, ResponsiveContainer, Tooltip, XAxis, YAxis } from "recharts";
import type { Sample } from "@/server/types";
import { CHART_WINDOW_MS } from "../client/live";
import type { Series } from "./series";

export interface PlotProps {
  title: string;
  samples: Sample[];
  series: Series[];
  limit: number | undefined;
  /** Charts with the same group share a cursor. */
  group: string;
  compact?: boolean;
}

type Point = { at: number; sample?: Sample };

const MINUTE_MS = 60_000;
const GAP_MS = 4000;
const TICK = { fill: "var(--faint)", fontSize: 11 };
const TOOLTIP = {
  background: "var(--raised)",
  border: 0,
  borderRadius: 8,
  boxShadow: "var(--shadow)",
  fontSize: 12,
  padding: "6px 10px",
};

const clockTime = (at: unknown): string => new Date(Number(at)).toLocaleTimeString("en-GB");

/** Where samples are missing, an empty point breaks the line instead of letting it bridge the outage. */
function pointsOf(samples: Sample[]): Point[] {
  return samples.flatMap((sample, index) => {
    const point = { at: sample.at, sample };
    return sample.at - (samples[index - 1]?.at ?? sample.at) > GAP_MS ? [{ at: sample.at - 1 }, point] : [point];
  });
}

/** In coarse steps, so that the axis holds still while the values wander. */
function axisTop(peak: number): number {
  const magnitude = 10 ** Math.floor(Math.log10(Math.max(peak, 1)));
  return Math.max(6, magnitude * ([2, 4, 6, 10].find((step) => step * magnitude >= peak) ?? 10));
}

export default function AreaPlot({ title, samples, series, limit, group, compact }: PlotProps): ReactNode {
  const end = samples.at(-1)?.at ?? 0;
  // The window opens from one minute to five as history gathers, so that a young chart is not a sliver.
  const span = Math.min(CHART_WINDOW_MS, Math.max(MINUTE_MS, end - (samples[0]?.at ?? end)));
  const tickStep = span > 2 * MINUTE_MS ? MINUTE_MS : 20_000;
  const ticks = Array.from({ length: 7 }, (_, index) => end - (end % tickStep) - index * tickStep).filter(
    (at) => at > end - span,
  );
  const peak = Math.max(0, ...samples.map((sample) => series.reduce((sum, { read }) => sum + (read(sample) ?? 0), 0)));
  const top = axisTop(limit !== undefined && limit <= 3 * Math.max(peak, 4) ? Math.max(limit, peak) : peak);
  return (
    <ResponsiveContainer initialDimension={{ width: 300, height: 80 }}>
      <AreaChart
        data={pointsOf(samples)}
        syncId={group}
        aria-label={title}
        margin={{ top: 8, right: 4, bottom: compact ? 6 : 0, left: 0 }}
      >
        <CartesianGrid vertical={false} stroke="var(--line)" />
        <XAxis
          dataKey="at"
          type="number"
          domain={[end - span, end]}
          ticks={ticks.reverse()}
          tickFormatter={clockTime}
          hide={compact}
          tick={TICK}
          tickLine={false}
          stroke="var(--line-strong)"
          allowDataOverflow
        />
        <YAxis
          domain={[0, top]}
          ticks={[0, top / 2, top]}
          interval={0}
          width={top >= 1000 ? 38 : 28}
          tick={TICK}
          tickLine={false}
          axisLine={false}
        />
        <Tooltip
          labelFormatter={clockTime}
          contentStyle={TOOLTIP}
          itemStyle={{ color: "var(--ink)", padding: 0 }}
          labelStyle={{ color: "var(--faint)" }}
          cursor={{ stroke: "var(--faint)" }}
          isAnimationActive={false}
          wrapperStyle={{ zIndex: 10 }}
        />
        {series.map(({ label, color, read }) => (
          <Area
            key={label}
            name={label}
            dataKey={({ sample }: Point) => (sample ? read(sample) : null)}
            stackId="all"
            type="stepAfter"
            stroke="none"
            fill={color}
            fillOpacity={0.85}
            activeDot={false}
            isAnimationActive={false}
          />
        ))}
        {limit !== undefined && limit <= top && (
          <ReferenceLine
            y={limit}
            stroke="var(--faint)"
            strokeDasharray="4 4"
            label={compact ? undefined : { value: `Limit ${limit}`, position: "insideBottomLeft", ...TICK }}
          />
        )}
      </AreaChart>
    </ResponsiveContainer>
  );
}
