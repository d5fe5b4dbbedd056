// Masked fields of documents. A path has dots, and passes through arrays as a query's path does.

import type { DocumentValue, Value } from "../contracts/documents";
import { documentOf } from "./documents/value";

const isIndex = (step: string): boolean => /^\d+$/.test(step);

/** A number after the first step may be a place in an array, so it tells no two paths apart. */
const stepsOf = (path: string): string[] =>
  path.split(".").filter((step, place) => place === 0 || !isIndex(step));

/** One is the other, or lies inside it. */
export function pathsOverlap(one: string, other: string): boolean {
  const steps = stepsOf(other);
  return stepsOf(one).every((step, place) => place >= steps.length || step === steps[place]);
}

export const isInside = (path: string, outer: string): boolean =>
  path === outer || path.startsWith(`${outer}.`);

/** What the paths name within a field. */
export function pathsWithin(paths: string[], field: string): string[] {
  return paths
    .filter((path) => path.startsWith(`${field}.`))
    .map((path) => path.slice(field.length + 1));
}

export const isMaskedField = (paths: string[], field: string): boolean =>
  paths.some((path) => isInside(field, path));

function valueWithout(value: Value, paths: string[]): Value {
  if (paths.length === 0) return value;
  if (value.type === "object") return withoutPaths(value, paths);
  if (value.type !== "array") return value;
  // Items move, so a path that names one of them masks them all.
  if (paths.some(isIndex)) return { type: "array", items: [] };
  const inItems = [...new Set([...paths, ...paths.map((path) => path.replace(/^\d+\./, ""))])];
  return { type: "array", items: value.items.map((item) => valueWithout(item, inItems)) };
}

export function withoutPaths(document: DocumentValue, paths: string[] = []): DocumentValue {
  if (paths.length === 0) return document;
  return documentOf(
    document.fields
      .filter(([name]) => !isMaskedField(paths, name))
      .map(([name, value]) => [name, valueWithout(value, pathsWithin(paths, name))]),
  );
}

export function holdsPaths(document: DocumentValue, paths: string[]): boolean {
  return JSON.stringify(withoutPaths(document, paths)) !== JSON.stringify(document);
}
