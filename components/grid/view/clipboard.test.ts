import fc from "fast-check";
import { expect, test } from "vitest";
import { fromClipboard, toClipboard } from "./clipboard";

const fromText = (text) => fromClipboard({ "text/plain": text, "text/html": "" });
const block = (unit) =>
  fc.array(fc.array(fc.option(fc.string({ unit })), { minLength: 2, maxLength: 2 }), {
    minLength: 1,
  });

test("a copy pastes back exactly", () => {
  fc.assert(
    fc.property(
      block("binary"),
      (cells) => void expect(fromClipboard(toClipboard(cells, []))).toEqual(cells),
    ),
    { seed: 4 },
  );
});

test("tabs, line breaks, quotes, NULL and the empty string survive as plain text too", () => {
  fc.assert(
    fc.property(
      block(fc.constantFrom(...'a"\t\n\r')),
      (cells) => void expect(fromText(toClipboard(cells, [])["text/plain"])).toEqual(cells),
    ),
    { seed: 4 },
  );
});

test.each([
  [
    '1\t"two\nlines"\r\n\t0005\r\n',
    [
      ["1", "two\nlines"],
      [null, "0005"],
    ],
  ],
  ['"foo"', [['"foo"']]],
  ['{"a": "b"}\t5" nail', [['{"a": "b"}', '5" nail']]],
])("a spreadsheet's %j", (text, cells) => {
  expect(fromText(text)).toEqual(cells);
});

test("formulas and markup stay text, and long numbers are marked as text", () => {
  const number = { kind: "integer" };
  const content = toClipboard(
    [["=1+1", "<b>", "-5", "39136111000001105"]],
    [{}, {}, number, number],
  );
  expect(content["text/plain"]).toBe("'=1+1\t<b>\t-5\t39136111000001105");
  expect(content["text/html"]).not.toContain("<b>");
  expect(content["text/html"]).toMatch(
    /<td>-5<\/td><td style="mso-number-format[^>]*>39136111000001105/,
  );
});
