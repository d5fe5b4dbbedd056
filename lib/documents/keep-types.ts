import type { Value } from "../../contracts/documents";
import { READERS } from "./scalars";
import { childrenOf, documentOf } from "./value";

/**
 * Throws a ValueError if a number typed without a constructor has more digits than its double
 * keeps.
 */
export function assertDigitsKept(value: Value): Value {
  if (value.type === "double" && value.bare !== undefined) READERS.double(value.bare);
  for (const [, child] of childrenOf(value)) assertDigitsKept(child);
  return value;
}

/**
 * A number typed without a constructor takes the type of the one that it replaces: 26 over 25.0 is
 * still a double.
 */
export function keepTypes(before: Value | undefined, after: Value): Value {
  const old = new Map(before?.type === after.type ? childrenOf(before) : []);
  if (after.type === "object")
    return documentOf(after.fields.map(([name, value]) => [name, keepTypes(old.get(name), value)]));
  if (after.type === "array") {
    // Where items have moved, a place says nothing of a type.
    return old.size === after.items.length
      ? {
          type: "array",
          items: after.items.map((item, index) => keepTypes(old.get(String(index)), item)),
        }
      : assertDigitsKept(after);
  }
  const widens =
    before?.type === "double" ||
    before?.type === "decimal" ||
    (before?.type === "long" && after.type === "int");
  if (after.bare === undefined) return after;
  return widens ? READERS[before.type as "double"](after.bare) : assertDigitsKept(after);
}
