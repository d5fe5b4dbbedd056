// Leads each foreign key's line round the tables, in horizontal and vertical runs.
import {
  type Cell,
  type FreeSpace,
  freeSpaceAround,
  MARGIN,
  overlap,
  type Rectangle,
} from "./free-space";

export interface Point {
  x: number;
  y: number;
}

export interface Key {
  id: string;
  source: string;
  target: string;
  /** How far below each table's top the line meets it. */
  fromY: number;
  toY: number;
}

/** Where a line meets a table's side, and the cell outside it. */
interface Port extends Point {
  cell: Cell;
}

/** A line that has come as far as entering a cell, or the target itself. */
interface Step extends Port {
  length: number;
  /** With an estimate of what is left. */
  score: number;
  previous?: Step;
  isEnd?: boolean;
}

/** A vertical run. Its x is chosen once all the runs in its cell are known. */
interface Run {
  cell: Cell;
  /** Lines to the same column share their runs. */
  bundle: string;
  from: Point;
  to: Point;
}

const BEND_COST = 24;
/** Above 1, the search heads for the target and settles for a route that is nearly the shortest. */
const HASTE = 1.2;
const TRACKS = 5;
const TRACK_STEP = 7;

function portsOf(space: FreeSpace, table: Rectangle, below: number): Port[] {
  const y = table.top + below;
  return [1, -1].flatMap((side) => {
    const x = side > 0 ? table.right : table.left;
    const cell = space.cellBeside(x + side * MARGIN, y, side);
    return cell ? [{ x, y, cell }] : [];
  });
}

/** Where a line passes into the next cell. Each bundle keeps to its own track along a table. */
function crossing({ cell, y }: Step, next: Cell, track: number): Port {
  const top = Math.max(cell.top, next.top);
  const bottom = Math.min(cell.bottom, next.bottom);
  const x = next.left < cell.left ? cell.left : cell.right;
  if (top <= y && y <= bottom) return { x, y, cell: next };
  const inset = Math.min(TRACK_STEP, (bottom - top) / TRACKS) * (track + 0.5);
  return { x, y: y < top ? top + inset : bottom - inset, cell: next };
}

const between = (a: Point, b: Point): number => Math.abs(a.x - b.x) + Math.abs(a.y - b.y);

/** Keeps the best step last. */
function enqueue(queue: Step[], step: Step): void {
  let low = 0;
  for (let high = queue.length; low < high; ) {
    const middle = (low + high) >> 1;
    if ((queue[middle] as Step).score > step.score) low = middle + 1;
    else high = middle;
  }
  queue.splice(low, 0, step);
}

/** An A* search over the cells. It gives the last step, or nothing if a table is walled in. */
function search(starts: Port[], ends: Port[], track: number): Step | undefined {
  const queue: Step[] = [];
  const best = new Map<Cell, number>();
  function reach({ x, y, cell }: Port, previous?: Step, isEnd = false): void {
    const here = { x, y };
    const bend = previous?.y === y ? 0 : BEND_COST;
    const length = previous ? previous.length + between(previous, here) + bend : 0;
    let left = Infinity;
    for (const end of ends) left = Math.min(left, between(here, end));
    const score = length + HASTE * left;
    if (!isEnd && score >= (best.get(cell) ?? Infinity)) return;
    if (!isEnd) best.set(cell, score);
    enqueue(queue, { x, y, cell, length, score, previous, isEnd });
  }
  for (const start of starts) reach(start);
  for (let step = queue.pop(); step; step = queue.pop()) {
    if (step.isEnd) return step;
    const { cell } = step;
    const end = ends.find((one) => one.cell === cell);
    if (end) reach(end, step, true);
    else for (const next of cell.neighbours) reach(crossing(step, next, track), step);
    // Never again, since a route through the same cell twice is a detour.
    best.set(cell, -Infinity);
  }
  return undefined;
}

/** The corners of a route. Those of its vertical runs are also added to `runs`. */
function cornersOf(last: Step, bundle: string, runs: Run[]): Point[] {
  const corners: Point[] = [{ x: last.x, y: last.y }];
  let step = last;
  for (; step.previous; step = step.previous) {
    const { cell, y } = step.previous;
    if (y === step.y) continue;
    const run = { cell, bundle, from: { x: 0, y }, to: { x: 0, y: step.y } };
    runs.push(run);
    corners.push(run.to, run.from);
  }
  return [...corners, { x: step.x, y: step.y }].reverse();
}

/** Spreads one cell's runs over its width. Bundles share a lane only where they do not meet. */
function spread({ left, right }: Cell, runs: Run[]): void {
  const bundles = [...groupBy(runs, ({ bundle }) => bundle).values()].map((members) => {
    const heights = members.flatMap(({ from, to }) => [from.y, to.y]);
    return { members, top: Math.min(...heights), bottom: Math.max(...heights), lane: 0 };
  });
  const laneEnds: number[] = [];
  for (const bundle of bundles.sort((a, b) => a.top - b.top)) {
    const free = laneEnds.findIndex((end) => end + 2 * MARGIN < bundle.top);
    bundle.lane = free < 0 ? laneEnds.length : free;
    laneEnds[bundle.lane] = bundle.bottom;
  }
  for (const { members, lane } of bundles) {
    const x = left + ((right - left) * (lane + 1)) / (laneEnds.length + 1);
    for (const corner of members.flatMap(({ from, to }) => [from, to])) corner.x = x;
  }
}

function groupBy<K>(runs: Run[], keyOf: (run: Run) => K): Map<K, Run[]> {
  const groups = new Map<K, Run[]>();
  for (const run of runs) {
    const group = groups.get(keyOf(run));
    if (group) group.push(run);
    else groups.set(keyOf(run), [run]);
  }
  return groups;
}

/**
 * Each key's corners, from its own table to the one that it refers to. There are none while a
 * dragged table covers one of the line's ends.
 */
export function routeKeys(tables: Map<string, Rectangle>, keys: Key[]): Map<string, Point[]> {
  const space = freeSpaceAround([...tables.values()]);
  const tracks = new Map([...tables.keys()].map((id, index) => [id, index % TRACKS]));
  const runs: Run[] = [];
  const routes = new Map<string, Point[]>();
  for (const { id, source, target, fromY, toY } of keys) {
    const starts = portsOf(space, tables.get(source) as Rectangle, fromY);
    const ends = portsOf(space, tables.get(target) as Rectangle, toY);
    const last = ends.length > 0 ? search(starts, ends, tracks.get(target) ?? 0) : undefined;
    routes.set(id, last ? cornersOf(last, `${target}\0${toY}`, runs) : []);
  }
  for (const [cell, inCell] of groupBy(runs, (run) => run.cell)) spread(cell, inCell);
  return routes;
}

export function passesBehind(corners: Point[], table: Rectangle): boolean {
  return corners.slice(1).some((to, index) => {
    const from = corners[index] as Point;
    return overlap(table, {
      left: Math.min(from.x, to.x),
      right: Math.max(from.x, to.x),
      top: Math.min(from.y, to.y),
      bottom: Math.max(from.y, to.y),
    });
  });
}
