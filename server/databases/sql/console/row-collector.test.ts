import { expect, test } from "vitest";
import { RowCollector } from "./row-collector";

/** Fetches from a result of `total` rows, as an engine would. */
function collect(collector: RowCollector, total: number, cell = "x") {
  while (!collector.isDone && collector.seen < total)
    collector.add(Array(Math.min(collector.wanted, total - collector.seen)).fill([cell]));
  return { kept: collector.rows.length, seen: collector.seen, truncated: collector.truncated };
}

test.each([
  ["a read stops one row past the limit", true, 5000, { seen: 101, truncated: "rows" }],
  ["a read that just fits is whole", true, 100, { seen: 100, truncated: null }],
  ["a write is followed to its end", false, 5000, { seen: 5000, truncated: "rows" }],
])("%s", (_name, mayStop, total, expected) => {
  const collector = new RowCollector({ maxRows: 100, characters: 1e6 }, mayStop);
  expect(collect(collector, total)).toEqual({ kept: 100, ...expected });
});

test("the statements of a run share its characters", () => {
  const room = { maxRows: 100, characters: 350 };
  const cell = "x".repeat(92);
  expect(collect(new RowCollector(room, true), 2, cell)).toMatchObject({ truncated: null });
  expect(collect(new RowCollector(room, true), 2, cell)).toMatchObject({
    kept: 1,
    truncated: "size",
  });
});
