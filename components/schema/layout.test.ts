import fc from "fast-check";
import { expect, test } from "vitest";
import { BOX_WIDTH, layOut } from "./layout";

test("every table gets a place of its own, whatever cycles the foreign keys make", () => {
  const graphs = fc.tuple(
    fc.array(fc.integer({ min: 40, max: 400 }), { minLength: 1, maxLength: 60 }),
    fc.array(fc.tuple(fc.nat(), fc.nat()), { maxLength: 90 }),
  );
  fc.assert(
    fc.property(graphs, ([heights, pairs]) => {
      const boxes = heights.map((height, index) => ({ id: String(index), height }));
      const places = layOut(
        boxes,
        pairs.map(([from, to]) => ({
          from: String(from % boxes.length),
          to: String(to % boxes.length),
        })),
      );
      const placed = boxes.map((box) => ({ ...box, ...places.get(box.id) }));
      const overlaps = (a, b) =>
        a !== b && Math.abs(a.x - b.x) < BOX_WIDTH && a.y < b.y + b.height && b.y < a.y + a.height;
      expect(places.size).toBe(boxes.length);
      expect(placed.filter((a) => placed.some((b) => overlaps(a, b)))).toEqual([]);
    }),
    { seed: 6, numRuns: 100 },
  );
});

test("a hub with 499 children is drawn about as wide as a window, with the hub on the left", () => {
  const boxes = Array.from({ length: 500 }, (_, index) => ({ id: String(index), height: 150 }));
  const places = layOut(
    boxes,
    boxes.slice(1).map(({ id }) => ({ from: id, to: "0" })),
  );
  const [width, height] = ["x", "y"].map((axis) =>
    Math.max(...[...places.values()].map((place) => place[axis])),
  );
  expect(width / height).toBeGreaterThan(1);
  expect(width / height).toBeLessThan(2);
  expect([...places].filter(([, { x }]) => x === 0).map(([id]) => id)).toEqual(["0"]);
});
