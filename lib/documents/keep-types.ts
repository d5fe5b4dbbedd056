import { READERS } from "./scalars";
import { childrenOf, documentOf, type Value } from "./value";

/** A number typed without a constructor takes the type of the one that it replaces: 26 over 25.0 is still a double. */
export function keepTypes(before: Value | undefined, after: Value): Value {
  const old = new Map(before?.type === after.type ? childrenOf(before) : []);
  if (after.type === "object")
    return documentOf(after.fields.map(([name, value]) => [name, keepTypes(old.get(name), value)]));
  if (after.type === "array") {
    // Where items have moved, a place says nothing of a type.
    return old.size === after.items.length
      ? { type: "array", items: after.items.map((item, index) => keepTypes(old.get(String(index)), item)) }
      : after;
  }
  const widens =
    before?.type === "double" || before?.type === "decimal" || (before?.type === "long" && after.type === "int");
  return widens && after.bare !== undefined ? READERS[before.type as "double"](after.bare) : after;
}
