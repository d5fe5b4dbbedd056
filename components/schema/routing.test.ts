import fc from "fast-check";
import { expect, test } from "vitest";
import { nearestFreePlace } from "./free-space";
import { BOX_WIDTH, layOut } from "./layout";
import { routeKeys } from "./routing";

const at = ({ x, y }, height) => ({ left: x, top: y, right: x + BOX_WIDTH, bottom: y + height });

function drawing(heights, pairs) {
  const boxes = heights.map((height, index) => ({ id: String(index), height }));
  const keys = pairs.map(([from, to, row], index) => {
    const [source, target] = [from, to].map((one) => boxes[one % boxes.length]);
    const fromY = 17 + (row % (source.height - 30));
    return { id: String(index), source: source.id, target: target.id, fromY, toY: 17 };
  });
  const places = layOut(
    boxes,
    keys.map(({ source, target }) => ({ from: source, to: target })),
  );
  return { keys, tables: new Map(boxes.map(({ id, height }) => [id, at(places.get(id), height)])) };
}

/** Whatever is wrong with the routes, judged without the router's own helpers. */
function faultsOf({ tables, keys }) {
  const routes = routeKeys(tables, keys);
  const all = [...tables.values()];
  const meets = (point, table, below) =>
    point?.y === table.top + below && [table.left, table.right].includes(point.x);
  const isClear = (a, b) =>
    (a.x === b.x || a.y === b.y) &&
    all.every(
      ({ left, right, top, bottom }) =>
        Math.max(a.x, b.x) <= left ||
        Math.min(a.x, b.x) >= right ||
        Math.max(a.y, b.y) < top - 4 ||
        Math.min(a.y, b.y) > bottom + 4,
    );
  return keys.filter(({ id, source, target, fromY, toY }) => {
    const corners = routes.get(id);
    return !(
      meets(corners[0], tables.get(source), fromY) &&
      meets(corners.at(-1), tables.get(target), toY) &&
      corners.slice(1).every((corner, index) => isClear(corners[index], corner))
    );
  });
}

test("every line joins its two columns and passes behind no table, wherever tables are dropped", () => {
  const place = fc.integer({ min: -300, max: 1500 });
  fc.assert(
    fc.property(
      fc.array(fc.integer({ min: 42, max: 330 }), { minLength: 1, maxLength: 40, size: "max" }),
      fc.array(fc.tuple(fc.nat(), fc.nat(), fc.nat()), { maxLength: 60, size: "max" }),
      fc.array(fc.tuple(fc.nat(), place, place), { maxLength: 12 }),
      (heights, pairs, drops) => {
        const { tables, keys } = drawing(heights, pairs);
        expect(faultsOf({ tables, keys })).toEqual([]);
        for (const [number, x, y] of drops) {
          const id = String(number % heights.length);
          tables.delete(id);
          const rest = nearestFreePlace(at({ x, y }, heights[id]), [...tables.values()]);
          tables.set(id, at(rest, heights[id]));
        }
        expect(faultsOf({ tables, keys })).toEqual([]);
      },
    ),
    { seed: 22, numRuns: 150 },
  );
});

test("the lines of 500 tables are clear too", () => {
  const heights = Array.from({ length: 500 }, (_, n) => 64 + ((n * 7) % 12) * 22);
  const pairs = heights.flatMap((_, n) => [
    [n, n >> 2, n],
    [n, (n * 7919) % (1 + (n >> 1)), n + 22],
  ]);
  expect(faultsOf(drawing(heights, pairs))).toEqual([]);
});

test("lines to different tables do not share a vertical run", () => {
  const tables = new Map(
    Object.entries({ a: [0, 0], b: [0, 132], c: [336, 400], d: [336, 532] }).map(([id, [x, y]]) => [
      id,
      at({ x, y }, 100),
    ]),
  );
  const key = (source, target) => ({ id: source, source, target, fromY: 50, toY: 50 });
  const routes = routeKeys(tables, [key("c", "a"), key("d", "b")]);
  expect(routes.get("c")[1].x).not.toBe(routes.get("d")[1].x);
});
