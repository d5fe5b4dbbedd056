import type { Point } from "@/contracts/monitoring";
import { RANGES, type Range, type TimeWindow } from "@/lib/time-ranges";

const MINUTE_MS = 60_000;
const TICK_STEPS_MS = [
  1 / 30,
  1 / 12,
  1 / 6,
  1 / 3,
  0.5,
  1,
  2,
  5,
  10,
  15,
  30,
  60,
  120,
  240,
  360,
  720,
].map((minutes) => Math.round(minutes * MINUTE_MS));

/** Rounded up in coarse steps, so that the axis stays still while the values change. */
export function axisTop(peak: number): number {
  const magnitude = 10 ** Math.floor(Math.log10(Math.max(peak, 1)));
  return magnitude * ([1, 2, 4, 6, 10].find((step) => step * magnitude >= peak) ?? 10);
}

export interface TimeAxis {
  domain: [number, number];
  ticks: number[];
  withSeconds: boolean;
}

/** The window that ends with the newest point. */
export function windowUpTo(points: Point[], range: Range): TimeWindow {
  const { spanMs: fullMs } = RANGES[range];
  const end = points.at(-1)?.at ?? 0;
  // The live window grows from one minute to five as data arrives, so that a new chart fills its
  // width.
  const spanMs =
    range === "5m" ? Math.min(fullMs, Math.max(MINUTE_MS, end - (points[0]?.at ?? end))) : fullMs;
  return { from: end - spanMs, to: end };
}

export function timeAxis({ from, to: end }: TimeWindow, maxTicks: number): TimeAxis {
  const spanMs = end - from;
  const stepMs = TICK_STEPS_MS.find((step) => spanMs / step <= maxTicks) ?? spanMs;
  // Ticks fall on round times in the viewer's time zone.
  const last = end - ((end - new Date(end).getTimezoneOffset() * MINUTE_MS) % stepMs);
  const ticks = Array.from({ length: maxTicks + 1 }, (_, index) => last - index * stepMs).filter(
    (at) => at > end - spanMs,
  );
  return { domain: [end - spanMs, end], ticks: ticks.reverse(), withSeconds: stepMs < MINUTE_MS };
}

export function clockTime(at: number, withSeconds = true): string {
  return new Date(at).toLocaleTimeString("en-GB").slice(0, withSeconds ? 8 : 5);
}

/** Where steps are missing, an empty point breaks the line instead of letting it bridge the gap. */
export function withGaps(points: Point[], stepMs: number): Point[] {
  return points.flatMap((point, index) => {
    const before = points[index - 1];
    return before && point.at - before.at > 2.5 * stepMs
      ? [{ at: before.at + stepMs }, point]
      : [point];
  });
}

/** The stretches in which the server did not answer. */
export function outagesIn(points: Point[], stepMs: number): [from: number, to: number][] {
  const outages: [number, number][] = [];
  for (const { at } of points.filter(({ server }) => server?.down)) {
    const last = outages.at(-1);
    if (last && last[1] >= at) last[1] = at + stepMs;
    else outages.push([at, at + stepMs]);
  }
  return outages;
}

/** A zoomed chart is scaled to the points that it shows. */
export function shownPoints({
  points,
  window,
  range,
  stepMs,
}: {
  points: Point[];
  range: Range;
  stepMs?: number | undefined;
  window?: TimeWindow | undefined;
}): Point[] {
  const step = stepMs ?? RANGES[range].stepMs;
  if (!window) return points;
  // The last point before the window is kept too, since its line or its step may reach into it.
  const nextAt = (index: number, at: number): number => points[index + 1]?.at ?? at + step;
  return points.filter(({ at }, index) => nextAt(index, at) > window.from && at <= window.to);
}
