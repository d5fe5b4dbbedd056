// The space between tables, cut into rectangles that a line can pass through.

export interface Rectangle {
  left: number;
  right: number;
  top: number;
  bottom: number;
}

export interface Cell extends Rectangle {
  /** The cells that share a stretch of its left or right side. */
  neighbours: Cell[];
}

export interface FreeSpace {
  /** The cell that starts at this x, towards the left (-1) or the right (1). */
  cellBeside(x: number, y: number, side: number): Cell | undefined;
}

/** How far lines stay from a table. */
export const MARGIN = 8;
/** The room for lines around the whole drawing. */
const BORDER = 80;

export function grown({ left, right, top, bottom }: Rectangle, by: number): Rectangle {
  return { left: left - by, right: right + by, top: top - by, bottom: bottom + by };
}

export function overlap(a: Rectangle, b: Rectangle): boolean {
  return a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
}

/** `obstacles` are sorted from the top. */
function cellsBetween(left: number, right: number, obstacles: Rectangle[]): Cell[] {
  const cells: Cell[] = [];
  let top = -Infinity;
  for (const obstacle of obstacles) {
    if (obstacle.left >= right || obstacle.right <= left) continue;
    if (obstacle.top > top) cells.push({ left, right, top, bottom: obstacle.top, neighbours: [] });
    top = Math.max(top, obstacle.bottom);
  }
  return [...cells, { left, right, top, bottom: Infinity, neighbours: [] }];
}

function join(lefts: Cell[], rights: Cell[]): void {
  for (const a of lefts) {
    for (const b of rights.filter(({ top, bottom }) => top < a.bottom && a.top < bottom)) {
      a.neighbours.push(b);
      b.neighbours.push(a);
    }
  }
}

/** Cuts the plane into vertical strips at each table's sides, and each strip at the tables in it. */
export function freeSpaceAround(tables: Rectangle[]): FreeSpace {
  const obstacles = tables.map((table) => grown(table, MARGIN)).sort((a, b) => a.top - b.top);
  const sides = obstacles.flatMap(({ left, right }) => [left, right]);
  const cuts = [...new Set([...sides, Math.min(...sides) - BORDER, Math.max(...sides) + BORDER])];
  cuts.sort((a, b) => a - b);
  const strips = cuts
    .slice(1)
    .map((right, index) => cellsBetween(cuts[index] as number, right, obstacles));
  for (const [index, strip] of strips.entries()) join(strip, strips[index + 1] ?? []);
  const stripAfter = new Map(cuts.map((x, index) => [x, index]));
  return {
    cellBeside: (x, y, side) =>
      strips[(stripAfter.get(x) as number) - Number(side < 0)]?.find(
        ({ top, bottom }) => top <= y && y <= bottom,
      ),
  };
}

/** The nearest place to where a table was dropped that leaves room for lines all round it. */
export function nearestFreePlace(table: Rectangle, others: Rectangle[]): { x: number; y: number } {
  const taken = others.map((other) => grown(other, 3 * MARGIN));
  const width = table.right - table.left;
  const height = table.bottom - table.top;
  const dropped = { x: table.left, y: table.top };
  const distance = ({ x, y }: typeof dropped): number => Math.hypot(x - dropped.x, y - dropped.y);
  const isFree = ({ x, y }: typeof dropped): boolean =>
    !taken.some((one) => overlap(one, { left: x, right: x + width, top: y, bottom: y + height }));
  const beside = taken.flatMap(({ left, right, top, bottom }) => [
    { ...dropped, x: left - width },
    { ...dropped, x: right },
    { ...dropped, y: top - height },
    { ...dropped, y: bottom },
  ]);
  return [dropped, ...beside].sort((a, b) => distance(a) - distance(b)).find(isFree) ?? dropped;
}
