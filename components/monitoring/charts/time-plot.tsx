import { memo, type ReactNode } from "react";
import {
  Area,
  CartesianGrid,
  ComposedChart,
  Line,
  ReferenceArea,
  ReferenceLine,
  ResponsiveContainer,
  Tooltip,
  XAxis,
  YAxis,
} from "recharts";
import type { Mark, Point } from "@/contracts/monitoring";
import { RANGES, type Range, type TimeWindow } from "@/lib/time-ranges";
import { axisTop, clockTime, outagesIn, shownPoints, timeAxis, windowUpTo } from "./axes";
import type { ChartDefinition, Series } from "./definitions";
import { DragArea } from "./drag-area";

export interface Timeline {
  /** Charts with the same group share a cursor. */
  group: string;
  range: Range;
  points: Point[];
  marks: Mark[];
  /** By default, that of the range. */
  stepMs?: number | undefined;
  /** What to show, in place of the range that ends with the newest point. */
  window?: TimeWindow | undefined;
  /** A stretch to shade. */
  highlight?: TimeWindow | undefined;
  /** Lets a drag choose a window. */
  onZoom?: ((from: number, to: number) => void) | undefined;
}

export interface PlotProps {
  chart: ChartDefinition;
  timeline: Timeline;
  size: "compact" | "small" | "large";
  /** Out of view, so not worth drawing again. */
  paused: boolean;
}

const RIGHT_MARGIN = 4;
const TICK = { fill: "var(--faint)", fontSize: 11 };

/** Groups migrations that are too close together to have a label each. */
function clustersOf(marks: Mark[], [from, to]: [number, number]): Mark[][] {
  const clusters: Mark[][] = [];
  for (const mark of marks.filter(({ at }) => at >= from && at <= to).sort((a, b) => a.at - b.at)) {
    const last = clusters.at(-1);
    if (last?.[0] && mark.at - last[0].at < (to - from) / 3) last.push(mark);
    else clusters.push([mark]);
  }
  return clusters;
}

function Reading({
  chart,
  point,
  marks,
}: {
  chart: ChartDefinition;
  point: Point | undefined;
  marks: Mark[];
}): ReactNode {
  if (!point) return null;
  return (
    <div className="grid grid-cols-[auto_auto] gap-x-3 rounded-lg bg-raised px-2.5 py-1.5 text-xs shadow-float">
      <span className="col-span-2 text-faint">
        {clockTime(point.at)} {point.server?.down ? "· unreachable" : ""}
      </span>
      {chart.series.flatMap(({ label, read }) => {
        const value = read(point[chart.source] ?? {});
        return [
          <span key={label} className="text-muted">
            {label}
          </span>,
          <span key={`${label} value`} className="text-right font-medium tabular-nums">
            {value === undefined ? "–" : chart.format(value)}
          </span>,
        ];
      })}
      {marks.slice(-3).map(({ id, failed }) => (
        <span key={id} className="col-span-2 max-w-56 truncate text-accent">
          {failed ? "Failed" : "Applied"} {id}
        </span>
      ))}
    </div>
  );
}

function TimePlot({ chart, timeline, size }: PlotProps): ReactNode {
  const { group, range, marks, window, highlight, onZoom } = timeline;
  const points = shownPoints(timeline);
  const { title, source, series, stacked, floor, format } = chart;
  const read = (one: Series, point: Point | undefined): number | null =>
    one.read(point?.[source] ?? {}) ?? null;
  const heights = points.map((point) => series.map((one) => read(one, point) ?? 0));
  const peak = Math.max(
    floor,
    ...heights.map((values) =>
      stacked ? values.reduce((sum, value) => sum + value, 0) : Math.max(...values),
    ),
  );
  const limit = stacked ? points.findLast((point) => point[source]?.max)?.[source]?.max : undefined;
  // A limit far above the load is left off the axis, or the load would be too flat to see.
  const top = axisTop(limit && limit <= 3 * peak ? Math.max(limit, peak) : peak);
  const { domain, ticks, withSeconds } = timeAxis(
    window ?? windowUpTo(points, range),
    size === "large" ? 6 : 5,
  );
  const clusters = size === "compact" ? [] : clustersOf(marks, domain);
  const near = (at: number): Mark[] =>
    clusters.flat().filter((mark) => Math.abs(mark.at - at) < (domain[1] - domain[0]) / 60);
  const labels = [0, top / 2, top].map(format);
  const axisWidth =
    size === "compact" ? 14 + 7 * Math.max(...labels.map(({ length }) => length)) : 52;
  const plot = (
    <ResponsiveContainer initialDimension={{ width: 300, height: 80 }}>
      <ComposedChart
        data={points}
        syncId={group}
        syncMethod="value"
        aria-label={title}
        margin={{ top: 8, right: RIGHT_MARGIN, bottom: size === "compact" ? 6 : 0, left: 0 }}
      >
        <CartesianGrid vertical={false} stroke="var(--line)" />
        <XAxis
          dataKey="at"
          type="number"
          domain={domain}
          ticks={ticks}
          tickFormatter={(at) => clockTime(at, withSeconds)}
          hide={size === "compact"}
          height={22}
          tick={TICK}
          tickLine={false}
          stroke="var(--line-strong)"
          allowDataOverflow
        />
        <YAxis
          domain={[0, top]}
          ticks={[0, top / 2, top]}
          tickFormatter={(value) => (value ? format(value).replace(" ", "\u00a0") : "0")}
          interval={0}
          width={axisWidth}
          tick={TICK}
          tickLine={false}
          axisLine={false}
        />
        <Tooltip
          content={({ active, label }) =>
            active && (
              <Reading
                chart={chart}
                point={points.find(({ at }) => at === label)}
                marks={near(Number(label))}
              />
            )
          }
          filterNull={false}
          cursor={{ stroke: "var(--faint)" }}
          isAnimationActive={false}
          wrapperStyle={{ zIndex: 10 }}
        />
        {highlight && highlight.from < domain[1] && highlight.to > domain[0] && (
          <ReferenceArea
            x1={Math.max(highlight.from, domain[0])}
            x2={Math.min(highlight.to, domain[1])}
            fill="var(--chart-waiting)"
            fillOpacity={0.12}
          />
        )}
        {outagesIn(points, timeline.stepMs ?? RANGES[range].stepMs).map(([from, to]) => (
          <ReferenceArea
            key={from}
            x1={Math.max(from, domain[0])}
            x2={Math.min(to, domain[1])}
            fill="var(--danger)"
            fillOpacity={0.1}
          />
        ))}
        {series.map((one) => {
          const common = {
            name: one.label,
            dataKey: (point: Point) => read(one, point),
            activeDot: false,
            isAnimationActive: false,
          };
          if (stacked)
            return (
              <Area
                key={one.label}
                {...common}
                stackId="all"
                type="stepAfter"
                stroke="none"
                fill={one.color}
                fillOpacity={0.85}
              />
            );
          // A reading between two gaps is not part of any line, so it needs a dot.
          const isAlone = (index: number): boolean =>
            [-1, 0, 1].every(
              (offset) => (read(one, points[index + offset]) === null) === (offset !== 0),
            );
          const dot = ({ cx, cy, index }: { cx?: number; cy?: number; index: number }): ReactNode =>
            isAlone(index) && <circle key={index} cx={cx} cy={cy} r={1.5} fill={one.color} />;
          return (
            <Line
              key={one.label}
              {...common}
              stroke={one.color}
              strokeWidth={1.5}
              strokeLinejoin="round"
              dot={points.some((_, index) => isAlone(index)) && dot}
            />
          );
        })}
        {limit && limit <= top && (
          <ReferenceLine y={limit} stroke="var(--ink)" strokeOpacity={0.55} strokeDasharray="4 4" />
        )}
        {clusters.flatMap((cluster) =>
          cluster.map(({ id, at }, index) => {
            const leftward = (cluster[0]?.at ?? 0) > (domain[0] + domain[1]) / 2;
            const labelled = size === "large" && index === (leftward ? 0 : cluster.length - 1);
            const value = cluster.length > 1 ? `${cluster.length} migrations` : id.slice(0, 32);
            const label = {
              value,
              position: leftward ? "insideTopRight" : "insideTopLeft",
              ...TICK,
              fill: "var(--accent)",
            } as const;
            return (
              <ReferenceLine
                key={`${id} ${at}`}
                x={at}
                stroke="var(--accent)"
                strokeDasharray="2 3"
                label={labelled && label}
              />
            );
          }),
        )}
      </ComposedChart>
    </ResponsiveContainer>
  );
  if (!onZoom) return plot;
  return (
    <DragArea domain={domain} inset={{ left: axisWidth, right: RIGHT_MARGIN }} onZoom={onZoom}>
      {plot}
    </DragArea>
  );
}

export default memo(
  TimePlot,
  (before, after) => after.paused || before.timeline === after.timeline,
);
