import { expect, test } from "vitest";
import { toCanonical } from "./format";
import { keepTypes } from "./keep-types";
import { parseValue } from "./parse";

const typed = (text, before?) =>
  toCanonical(keepTypes(before && parseValue(before), parseValue(text)));

test.each([
  "0.12345678901234567890",
  "1e-999",
  '{ a: [Double("9007199254740993.0")] }',
  "[1, 0.12345678901234567890]",
])("%s is refused, since a double would round it", (text) =>
  expect(() => typed(text)).toThrow("would round"),
);

test("a long number keeps its digits over a decimal", () => {
  expect(typed("0.12345678901234567890", 'Decimal128("1")')).toBe(
    '{"$numberDecimal":"0.12345678901234567890"}',
  );
});
