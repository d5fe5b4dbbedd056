import fc from "fast-check";
import { expect, test } from "vitest";
import { formatArray, parseArray } from "../../../lib/values/arrays";
import { ARRAY_BRACKETS } from "../../../server/databases/postgres/values/spellings";
import { query } from "../../../test/support/database";
import { indentJson, readTyped, restoreLineEnds } from "./text-values";

const NOTATION = { ...ARRAY_BRACKETS, delimiter: "," };

test("arrays are written and read as PostgreSQL does", async () => {
  const element = fc.option(
    fc.oneof(
      fc.string({ unit: fc.constantFrom(...'a ,{}"\\\n\u00a0é') }),
      fc.constantFrom("NULL", "null"),
    ),
  );
  const arrays = fc.sample(fc.array(element, { maxLength: 4 }), { seed: 2, numRuns: 200 });
  const literals = arrays.map((items) => formatArray(items, NOTATION));
  const stored = await query(
    process.env.SLUICE_TEST_SERVER,
    "SELECT a::text[], to_json(a::text[]) FROM unnest($1::text[]) a",
    [literals],
  );
  expect(stored.map(([, json]) => JSON.parse(json))).toEqual(arrays);
  expect(stored.map(([literal]) => parseArray(literal, NOTATION))).toEqual(arrays);
});

test.each(["{{1},{2}}", "[0:1]={1,2}", "{a,}", "{a b}", "a"])(
  "%s is not edited as a list",
  (literal) => {
    expect(parseArray(literal, NOTATION)).toBeUndefined();
  },
);

test("indenting JSON keeps every digit and string", () => {
  expect(indentJson('{"id":1836486125467611137,"s":"a, {b}: \\" ","e":[],"n":[1.10]}')).toBe(
    '{\n  "id": 1836486125467611137,\n  "s": "a, {b}: \\" ",\n  "e": [],\n  "n": [\n    1.10\n  ]\n}',
  );
});

test.each([
  ["a\r\nb\nc\rd", "a\nb\nc\nd", "a\r\nb\nc\rd"],
  ["a\r\nb\nc\rd", "a\nB\nc\nd", "a\r\nB\nc\rd"],
  ["a\r\nb", "a\nb\nc", "a\r\nb\r\nc"],
  ["a\r\nb\nc", "x\na\nb\nc", "x\r\na\r\nb\nc"],
])("an edit of %j keeps the untouched line endings", (original, edited, expected) => {
  expect(restoreLineEnds(original, edited)).toBe(expected);
});

test("a number that would be rounded is caught before it is staged", () => {
  const column = { kind: "decimal", valueType: { form: "numeric", scale: 2 } };
  expect(readTyped(column, "1.005").problem).toContain("rounded");
  expect(readTyped(column, "1.500")).toEqual({ cell: "1.500" });
  expect(readTyped(column, "1,5")).toEqual({ cell: "1.5" });
  expect(readTyped(column, "1,500").problem).toContain("could be 1500 or 1.500");
});

test("indenting JSON that is cut short leaves its last string as it is", () => {
  expect(indentJson('{"a":"x, {y')).toBe('{\n  "a": "x, {y');
});
