import clsx from "clsx";
import dynamic from "next/dynamic";
import type { ReactNode } from "react";
import { useOnScreen } from "../../client/use-on-screen";
import { shownPoints } from "./axes";
import type { PlotProps } from "./time-plot";

const TimePlot = dynamic(() => import("./time-plot"), { ssr: false });

const HEIGHTS = { compact: "h-28", small: "h-32", large: "h-44" };

export function Chart({
  chart,
  timeline,
  size,
  className,
}: Omit<PlotProps, "paused"> & { className?: string }): ReactNode {
  const [ref, onScreen] = useOnScreen();
  const { title, unit, source, format, stacked } = chart;
  const points = shownPoints(timeline);
  const series = chart.series.filter(
    ({ optional, read }) => !optional || points.some((point) => read(point[source] ?? {})),
  );
  const latest = points.at(-1)?.[source] ?? {};
  const compact = size === "compact";
  return (
    <figure
      ref={ref}
      aria-label={title}
      className={clsx("flex min-w-0 flex-col justify-between gap-1", className)}
    >
      <figcaption className="flex flex-wrap items-baseline justify-between gap-x-4">
        <span className={clsx("font-medium", compact && "text-muted text-xs")}>
          {title} {!compact && <span className="font-normal text-faint text-xs">{unit}</span>}
        </span>
        <ul className="flex flex-wrap gap-x-3 text-faint text-xs tabular-nums">
          {series.map(({ label, color, read }) => {
            const value = read(latest);
            return (
              <li key={label} className="flex items-center gap-1.5 whitespace-nowrap">
                <span
                  className={stacked ? "size-2 rounded-xs" : "h-0.5 w-2.5"}
                  style={{ background: color }}
                />
                {label}
                {!compact && (
                  <span className="min-w-4 font-medium text-ink">
                    {value === undefined ? "–" : format(value)}
                  </span>
                )}
              </li>
            );
          })}
          {!compact && stacked && latest.max && (
            <li className="flex items-center gap-1.5">
              <span className="w-2.5 border-muted border-t border-dashed" />
              Limit <span className="font-medium text-ink">{format(latest.max)}</span>
            </li>
          )}
        </ul>
      </figcaption>
      <div className={HEIGHTS[size]}>
        {points.length ? (
          <TimePlot
            chart={{ ...chart, series }}
            timeline={timeline}
            size={size}
            paused={!onScreen}
          />
        ) : (
          <div
            className={clsx(
              "mt-2 flex h-5/6 items-center justify-center rounded-md bg-subtle text-muted text-xs",
              !timeline.window && "animate-pulse",
            )}
          >
            {timeline.window && "No readings in this range"}
          </div>
        )}
      </div>
    </figure>
  );
}
