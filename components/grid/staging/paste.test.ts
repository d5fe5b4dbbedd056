import { expect, test } from "vitest";
import { raggedProblem, readPaste } from "./paste";

const PRICE = {
  name: "price",
  index: 0,
  kind: "decimal",
  nullable: true,
  valueType: { form: "numeric" },
};
const DAY = {
  name: "day",
  index: 1,
  kind: "date",
  nullable: true,
  valueType: { form: "date", precision: 6 },
};
const rows = (count) =>
  Array.from({ length: count }, (_, id) => ({ id: String(id), cells: ['{"$numberInt":"1"}'] }));
const valuesOf = ({ edits }) => edits.map(({ value }) => value);

test("a value that leaves no doubt settles the others in a paste", () => {
  const cells = [
    ["1.234", "03/04/2024"],
    ["12,5", "31/12/2024"],
    ["NULL", null],
  ];
  const expected = ["1234", "2024-04-03", "12.5", "2024-12-31", null, null];
  expect(valuesOf(readPaste(rows(3), [PRICE, DAY], cells))).toEqual(expected);
});

test("one value fills the selection, and one that does not fit stops all of it", () => {
  expect(valuesOf(readPaste(rows(2), [PRICE], [["1,5"]]))).toEqual(["1.5", "1.5"]);
  expect(readPaste(rows(2), [PRICE], [["1"], ["3.91361E+16"]])).toEqual({
    edits: [],
    problem: expect.stringMatching(/^Row 2, price, "3.91361E\+16": A spreadsheet/),
  });
});

test("a block that is no rectangle is refused at its first odd row", () => {
  expect(raggedProblem([["a", "b"], [null]])).toContain("Row 2 of the clipboard has 1 column");
  expect(raggedProblem([["a"], [null]])).toBeUndefined();
});

test("text that turns a document's number into a string is pointed out", () => {
  const field = { name: "n", index: 0, kind: "bson", type: "int", nullable: true };
  expect(readPaste(rows(1), [field], [["12,50"]]).warning).toContain("1 value of n");
  expect(readPaste(rows(1), [field], [["12"]]).warning).toBeUndefined();
});
