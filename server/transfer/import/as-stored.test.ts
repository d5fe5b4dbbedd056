import fc from "fast-check";
import { expect, test } from "vitest";
import { isJson } from "../../../lib/values/json";
import { readValue } from "../../../lib/values/read-value";
import { storedAsIs } from "./as-stored";

const SEEDED = { seed: 22, numRuns: 1500 };
const conventions = { decimal: "point", isFromFile: true, maybeFromSpreadsheet: true };
const numbers = fc.stringMatching(/^[-+]?[019]{0,4}([.,][05]{0,3})?(e1)?$/);
const moments = fc.stringMatching(
  /^(0000|1900|2024)-(0[0-4]|1[0-3])-(0[01]|2[89]|3[0-2])([ T](02|24):30:(00|59|60)(\.[01]{1,4})?(Z|\+02|-03:30)?)?$/,
);
const timestamp = { form: "timestamp", timeZone: "Europe/Berlin" };

test.each([
  [{ form: "integer" }, numbers],
  [{ form: "numeric" }, numbers],
  [{ form: "numeric", scale: 0 }, numbers],
  [{ form: "numeric", scale: 2 }, numbers],
  [{ form: "date", precision: 0, hasZone: false }, moments],
  [{ ...timestamp, precision: 0, hasZone: false }, moments],
  [{ ...timestamp, precision: 3, hasZone: true }, moments],
  [
    { form: "text", maxLength: 3 },
    fc.string({ unit: fc.constantFrom(..."a \0😀", "\ud800"), maxLength: 4 }),
  ],
])("what passes unread as %j is what reading it gives", (type, texts) => {
  const passing = fc.sample(texts, SEEDED).filter(storedAsIs(type, conventions));
  expect(passing.length).toBeGreaterThan(5);
  expect(passing.map((text) => readValue(type, text, conventions))).toEqual(passing);
});

test("nothing passes unread where the column or the file reads it in another way", () => {
  expect(storedAsIs({ form: "numeric" }, { decimal: "comma" })).toBeUndefined();
  expect(storedAsIs({ form: "numeric", scale: -2 }, conventions)).toBeUndefined();
  expect(storedAsIs({ form: "date", readsOnlyPlain: true }, conventions)).toBeUndefined();
  expect(storedAsIs({ form: "text", dropsTrailingSpaces: true }, conventions)).toBeUndefined();
  const zoned = storedAsIs({ ...timestamp, precision: 6, hasZone: true }, conventions);
  expect(zoned("2024-03-31 02:30:00")).toBe(false);
});

test("the quick check of flat JSON agrees with the parser, whatever character is changed", () => {
  const json = '{"a": -10.5,"b":"x", "c": null}';
  const parses = (text) => {
    try {
      return JSON.parse(text) !== undefined;
    } catch {
      return false;
    }
  };
  const changed = [...json].flatMap((_, at) =>
    ["", ...'"\\,:{}0.-e \n\t\u001f]'].map(
      (other) => json.slice(0, at) + other + json.slice(at + 1),
    ),
  );
  expect(changed.filter(isJson)).toEqual(changed.filter(parses));
});
