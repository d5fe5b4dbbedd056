import fc from "fast-check";
import { expect, test } from "vitest";
import { packRows } from "./packed-row";

test("packed rows give back exactly their cells", () => {
  const awkward = fc.constantFrom(
    "\n",
    "\r\n",
    "\ufeff",
    "\u0000",
    "\u2028",
    "\ud83d",
    "\udc0a",
    "\u010a",
    '"',
    "\\",
  );
  const text = fc.string({ unit: fc.oneof(awkward, fc.string({ unit: "binary", maxLength: 2 })) });
  fc.assert(
    fc.property(fc.array(fc.array(fc.option(text))), (rows) => {
      const packed = packRows(rows, (cells) => String(cells.length));
      expect(packed.map(({ id, cells }) => [id, cells])).toEqual(
        rows.map((cells) => [String(cells.length), cells]),
      );
    }),
    { seed: 9 },
  );
});
