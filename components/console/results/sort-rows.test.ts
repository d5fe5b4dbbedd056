import { expect, test } from "vitest";
import { sortRows } from "./sort-rows";

test("numbers sort by value to the last digit, with NaN and NULL last", () => {
  const sorted = [
    "-Infinity",
    "-0.5",
    "2",
    "10",
    "9007199254740992",
    "9007199254740992.5",
    "9007199254740993",
    "NaN",
    null,
  ];
  const rows = sorted.toReversed().map((cell) => ({ id: String(cell), cells: [cell] }));
  const by = (descending) =>
    sortRows(rows, [{ name: "n", kind: "decimal", index: 0 }], [{ column: "n", descending }]).map(
      ({ cells }) => cells[0],
    );
  expect(by(false)).toEqual(sorted);
  expect(by(true)).toEqual(sorted.toReversed());
});
