import { LIMITS } from "./report.js";

const MAX_DEPTH = 6;
const MAX_KEYS = 20;

/** Keeps field and operator names, and drops the values that they are compared with. */
function outline(value: unknown, depth: number): string {
  if (typeof value !== "object" || value === null || depth > MAX_DEPTH) return "?";
  if (Array.isArray(value))
    return `[${[...new Set(value.slice(0, MAX_KEYS).map((item) => outline(item, depth + 1)))].join(", ")}]`;
  // Dates, patterns, buffers and BSON's own types are values, whatever fields they have.
  const prototype = Object.getPrototypeOf(value);
  if (prototype !== Object.prototype && prototype !== null) return "?";
  const fields = Object.entries(value).slice(0, MAX_KEYS);
  return `{${fields.map(([key, inner]) => `${key}: ${outline(inner, depth + 1)}`).join(", ")}}`;
}

/** A command's name, its collection, and the form of its filter or pipeline. No documents. */
export function mongoShape(name: string, command: Record<string, unknown>): string {
  const collection = name === "getMore" ? command.collection : command[name];
  const [write] = [command.updates ?? command.deletes].flat() as ({ q?: unknown } | undefined)[];
  const selection = command.filter ?? command.query ?? command.pipeline ?? write?.q;
  return [
    name,
    typeof collection === "string" && collection,
    selection !== undefined && outline(selection, 0),
  ]
    .filter(Boolean)
    .join(" ")
    .slice(0, LIMITS.shapeLength);
}
