import { createStore, type Store } from "../client/store";
import type { KeyEdge, TableNode } from "./drawing";
import { nearestFreePlace, type Rectangle } from "./free-space";
import { BOX_WIDTH } from "./layout";
import { type Key, type Point, passesBehind, routeKeys } from "./routing";

/** The lines of one drawing, which follow its tables as they are dragged. */
export interface Lines {
  /** An SVG path for each key. */
  paths: Store<Map<string, string>>;
  drag(table: TableNode): void;
  /** Gives the place where the table must come to rest. */
  drop(table: TableNode): Point;
}

/** No more than the margin, so that a rounded corner cannot cut across a table's. */
const RADIUS = 7;

function rectangleOf({ position, height = 0 }: TableNode): Rectangle {
  const left = Math.round(position.x);
  const top = Math.round(position.y);
  return { left, top, right: left + BOX_WIDTH, bottom: top + height };
}

/** A point a little way from a corner, towards the next. */
function towards(corner: Point, other: Point): string {
  const step = (distance: number): number => Math.max(-RADIUS, Math.min(RADIUS, distance / 2));
  return `${corner.x + step(other.x - corner.x)} ${corner.y + step(other.y - corner.y)}`;
}

/** With a crow's foot at the table that holds the key, and a bar at the one that it refers to. */
function pathOf(corners: Point[]): string {
  const [start, second] = corners;
  const [beforeEnd, end] = corners.slice(-2);
  if (!start || !second || !beforeEnd || !end) return "";
  const bends = corners.slice(1, -1).map((corner, index) => {
    const entry = towards(corner, corners[index] as Point);
    return `L${entry}Q${corner.x} ${corner.y} ${towards(corner, corners[index + 2] as Point)}`;
  });
  const foot = 8 * Math.sign(second.x - start.x);
  const bar = end.x + 6 * Math.sign(beforeEnd.x - end.x);
  const marks = `M${start.x} ${start.y - 5}l${foot} 5l${-foot} 5M${bar} ${end.y - 4}v8`;
  return `M${start.x} ${start.y}${bends.join("")}L${end.x} ${end.y}${marks}`;
}

export function createLines(nodes: TableNode[], edges: KeyEdge[]): Lines {
  const tables = new Map(nodes.map((node) => [node.id, rectangleOf(node)]));
  const keys = edges.map(
    ({ id, source, target, data }): Key => ({ id, source, target, fromY: 0, toY: 0, ...data }),
  );
  const routes = new Map<string, Point[]>();
  const paths = createStore(new Map<string, string>());
  function reroute(some: Key[]): void {
    const next = new Map(paths.get());
    for (const [id, corners] of routeKeys(tables, some)) {
      routes.set(id, corners);
      next.set(id, pathOf(corners));
    }
    paths.update(() => next);
  }
  reroute(keys);
  return {
    paths,
    drag(table) {
      const place = rectangleOf(table);
      tables.set(table.id, place);
      // Only the lines that it disturbs, so that a large drawing keeps up with the pointer.
      reroute(
        keys.filter(({ id, source, target }) => {
          const corners = routes.get(id) ?? [];
          const isOwn = source === table.id || target === table.id;
          return isOwn || corners.length === 0 || passesBehind(corners, place);
        }),
      );
    },
    drop(table) {
      const others = [...tables].filter(([id]) => id !== table.id).map(([, other]) => other);
      const position = nearestFreePlace(rectangleOf(table), others);
      tables.set(table.id, rectangleOf({ ...table, position }));
      reroute(keys);
      return position;
    },
  };
}
