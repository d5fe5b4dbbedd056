import type { Point } from "../../../contracts/monitoring";
import { RANGE_NAMES, RANGES, type Range, type TimeWindow } from "../../../lib/time-ranges";
import { type LoadStep, type PackedLoad, packLoad, unpackLoad } from "../load";
import type { Monitor } from "../monitor";
import type { Shelf } from "./shelf";

/** Sixty steps of the timeline and the load, at one resolution. */
interface Chunk {
  points: Point[];
  load: PackedLoad;
}

export interface Stretch {
  stepMs: number;
  points: Point[];
  load: LoadStep[];
}

const STEPS_A_CHUNK = 60;
const MAX_POINTS = 720;
/** Every resolution is stored this long, so that last night can be seen second by second. */
const KEPT_MS = RANGES["24h"].spanMs;
const NAME = /^points-(\d+)-(\d+)$/;

const floorTo = (at: number, stepMs: number): number => Math.floor(at / stepMs) * stepMs;
const widthOf = (range: Range): number => RANGES[range].stepMs * STEPS_A_CHUNK;
const nameOf = (range: Range, start: number): string => `points-${RANGES[range].stepMs}-${start}`;

function startsOf(range: Range, { from, to }: TimeWindow): number[] {
  const starts: number[] = [];
  for (let start = floorTo(from, widthOf(range)); start <= to; start += widthOf(range))
    starts.push(start);
  return starts;
}

function readChunks(shelf: Shelf, range: Range, window: TimeWindow): Promise<Chunk[]> {
  return shelf.read<Chunk>(startsOf(range, window).map((start) => nameOf(range, start)));
}

/** Stores again each chunk that the window touches. */
export async function saveChunks(
  shelf: Shelf,
  monitor: Monitor,
  range: Range,
  { from, to }: TimeWindow,
): Promise<void> {
  // A chunk whose start has left the memory would be replaced by a part of itself.
  const oldest = to - RANGES[range].spanMs + widthOf(range);
  for (const start of startsOf(range, { from: Math.max(from, oldest), to })) {
    const end = start + widthOf(range) - 1;
    const points = monitor.pointsSince(range, start, end);
    if (points.length === 0) continue;
    const load = packLoad(monitor.load.between(range, start, end));
    await shelf.write(nameOf(range, start), { points, load } satisfies Chunk);
  }
}

export async function restoreChunks(shelf: Shelf, monitor: Monitor, now: number): Promise<void> {
  for (const range of RANGE_NAMES) {
    const chunks = await readChunks(shelf, range, { from: now - RANGES[range].spanMs, to: now });
    for (const point of chunks.flatMap(({ points }) => points)) monitor.restorePoint(range, point);
    monitor.load.restore(
      range,
      chunks.flatMap(({ load }) => unpackLoad(load)),
    );
  }
}

export function expiredChunks(names: string[], now: number): string[] {
  return names.filter((name) => {
    const [, stepMs, start] = NAME.exec(name) ?? [];
    return Number(start) + Number(stepMs) * STEPS_A_CHUNK < now - KEPT_MS;
  });
}

export function inMemory(
  monitor: Monitor,
  range: Range,
  { from, to }: TimeWindow,
  instance?: string,
): Stretch {
  const { stepMs } = RANGES[range];
  return {
    stepMs,
    points: monitor.pointsSince(range, from, to, instance),
    load: monitor.load.between(range, floorTo(from, stepMs), to),
  };
}

/** The finest resolution at which the memory reaches back that far. */
export function rangeReaching(from: number, now: number): Range | undefined {
  return RANGE_NAMES.find((range) => now - from <= RANGES[range].spanMs);
}

function merge<Step extends { at: number }>(steps: Step[], { from, to }: TimeWindow): Step[] {
  const inside = steps.filter(({ at }) => at >= from && at <= to);
  return [...new Map(inside.map((step) => [step.at, step])).values()].sort((a, b) => a.at - b.at);
}

/** Any part of the last day, at the finest resolution that a chart can show. */
export async function readStretch(
  shelf: Shelf | undefined,
  monitor: Monitor,
  asked: TimeWindow,
  now: number,
  instance?: string,
): Promise<Stretch> {
  const window = { from: Math.max(asked.from, now - KEPT_MS), to: Math.min(asked.to, now) };
  const fitting = RANGE_NAMES.find(
    (one) =>
      (window.to - window.from) / RANGES[one].stepMs <= MAX_POINTS &&
      (shelf || now - window.from <= RANGES[one].spanMs),
  );
  const range = fitting ?? "24h";
  const recent = inMemory(monitor, range, window, instance);
  if (!shelf || window.from > window.to || now - window.from <= RANGES[range].spanMs) return recent;
  const chunks = await readChunks(shelf, range, window);
  const steps = { from: floorTo(window.from, recent.stepMs), to: window.to };
  return {
    stepMs: recent.stepMs,
    points: merge([...chunks.flatMap(({ points }) => points), ...recent.points], steps),
    load: merge([...chunks.flatMap(({ load }) => unpackLoad(load)), ...recent.load], steps),
  };
}
