import fc from "fast-check";
import { expect, test } from "vitest";
import { foldRuns, placeBoxes } from "./layout";

const node = (id, parents) => ({ id: String(id), kind: "migration", parents: parents.map(String) });
const chain = (length) => Array.from({ length }, (_, id) => node(id, id ? [id - 1] : []));

test("a long run folds around the nodes that stand out and where the state changes", () => {
  const boxes = foldRuns(
    chain(2000),
    (id) => id === "1000",
    (id) => String(Number(id) < 1500),
  );
  expect(boxes.map(({ members }) => members.length)).toEqual([1, 999, 1, 499, 499, 1]);
  expect(
    foldRuns(
      chain(7),
      () => false,
      () => "",
    ),
  ).toHaveLength(7);
});

test("every box has a place of its own, below its parents", () => {
  const graph = fc
    .array(fc.array(fc.nat(3), { maxLength: 2 }), { maxLength: 60, size: "max" })
    .map((backs) =>
      backs.map((steps, id) =>
        node(
          id,
          [...new Set(steps.map((step) => id - 1 - step))].filter((parent) => parent >= 0),
        ),
      ),
    );
  fc.assert(
    fc.property(graph, (nodes) => {
      const boxes = placeBoxes(
        foldRuns(
          nodes,
          () => false,
          () => "",
        ),
      );
      expect(boxes.flatMap(({ members }) => members)).toHaveLength(nodes.length);
      expect(new Set(boxes.map(({ rank, lane }) => `${rank} ${lane}`)).size).toBe(boxes.length);
      for (const box of boxes)
        for (const parent of box.parents)
          expect(boxes.find(({ id }) => id === parent).rank).toBeLessThan(box.rank);
    }),
    { seed: 6 },
  );
});
