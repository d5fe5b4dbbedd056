import { digestIn } from "../../lib/row-keys";

/** The fields of an input that hold values of a table. Names and SQL never take a NUL. */
const VALUE_FIELDS = ["changes", "keys", "filter", "search", "parameters"];
/** Among these, a fingerprint can stand for a long value. */
const KEY_FIELDS = ["key", "keys"];

function pathToNul(value: unknown, isKey: boolean): string[] | undefined {
  if (typeof value === "string")
    return value.includes("\0") && !(isKey && digestIn(value)) ? [] : undefined;
  if (typeof value !== "object" || value === null) return undefined;
  const isCellMap = value instanceof Map;
  for (const [name, child] of isCellMap ? value : Object.entries(value)) {
    const path = pathToNul(child, isKey || (!isCellMap && KEY_FIELDS.includes(name)));
    if (path) return [name, ...path];
  }
  return undefined;
}

/** The first value of a parsed input that holds a NUL, as in "changes.0.values.name". */
export function findNulValue(input: unknown): string | undefined {
  const values = Object.entries(input ?? {}).filter(([name]) => VALUE_FIELDS.includes(name));
  return pathToNul(Object.fromEntries(values), false)?.join(".");
}
