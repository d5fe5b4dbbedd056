import fc from "fast-check";
import { BSON } from "mongodb";
import { expect, test } from "vitest";
import { fromBson, toBson } from "../../server/databases/mongodb/bson";
import { values } from "../../test/support/awkward-documents";
import { toCanonical, toShell } from "./format";
import { keepTypes } from "./keep-types";
import { parseShown, parseValue } from "./parse";
import { documentOf } from "./value";

const shell = (text) => toShell(parseValue(text));

test("a value survives shell syntax, Extended JSON and BSON, and any start of it can be shown", () => {
  fc.assert(
    fc.property(values, fc.nat(), (value, cut) => {
      const text = toCanonical(value);
      for (const written of [text, toShell(value), toShell(value, "")])
        expect(toCanonical(parseValue(written))).toBe(text);
      expect(toCanonical(fromBson(BSON.serialize(toBson(documentOf([["v", value]])))))).toBe(
        `{"v":${text}}`,
      );
      expect(toShell(parseShown(text.slice(0, 1 + (cut % text.length))))).not.toBe("");
    }),
    { seed: 7, numRuns: 500 },
  );
});

test("our canonical form is what the driver's own reader takes", () => {
  const text = toCanonical(
    parseValue(
      '{ a: Long("379636166684872710"), b: 25.0, c: ISODate("2024-05-31 09:30+02:00"), d: UUID("00112233-4455-6677-8899-aabbccddeeff"), e: /x/i, f: Timestamp(1, 2) }',
    ),
  );
  expect(BSON.EJSON.stringify(BSON.EJSON.parse(text, { relaxed: false }), { relaxed: false })).toBe(
    text,
  );
});

test("a bare number keeps every digit, and takes the type of the one it replaces", () => {
  expect(shell("[5, 5.0, 379636166684872710, 1e3, { $numberDouble: '7' }]")).toBe(
    '[5, 5.0, Long("379636166684872710"), 1000.0, 7.0]',
  );
  const before = parseValue('{ d: 25.0, l: Long("1"), m: Decimal128("1.10"), forced: 2.0 }');
  expect(
    toShell(keepTypes(before, parseValue("{ d: 26, l: 2, m: 83261.850, forced: Int32(3) }"))),
  ).toBe('{ d: 26.0, l: Long("2"), m: Decimal128("83261.850"), forced: 3 }');
});

test.each([
  ["{ a: 1 + 1 }", "Expected a comma"],
  ["{ a: require('fs') }", "code is never run"],
  ["{ a: constructor }", "is not a value"],
  ["{ a: 1, a: 2 }", "given twice"],
  ["99999999999999999999999", "would round"],
  ["ISODate('2024-02-30')", "is not a date"],
  ["ISODate('2024-02-03T00:00:00.1234Z')", "to the millisecond"],
  ["'\\d'", "is no escape"],
  ["'\\ud800'", "not valid Unicode"],
  ["[".repeat(5000), "nested"],
])("%.40s is refused", (text, message) => {
  expect(() => parseValue(text)).toThrow(message);
});
