import type { DocumentValue, Value } from "../../../../contracts/documents";
import { toCanonical } from "../../../../lib/documents/format";

/** A path's value before and after. Undefined is a field that is not there. */
export interface PathChange {
  path: string;
  before: Value | undefined;
  after: Value | undefined;
}

/** In a path, a dot means nesting, and a leading $ means an operator. */
export const isPathSafe = (name: string): boolean =>
  name !== "" && !name.includes(".") && !name.startsWith("$");

export const isSame = (a: Value | undefined, b: Value | undefined): boolean =>
  (a && toCanonical(a)) === (b && toCanonical(b));

/** `$set` leaves fields where they are, and adds new ones at the end in an order of its own. */
function keepsOrder(before: DocumentValue, after: DocumentValue): boolean {
  const wanted = after.fields.map(([name]) => name);
  const isWanted = new Set(wanted);
  const kept = before.fields.map(([name]) => name).filter((name) => isWanted.has(name));
  return wanted.length - kept.length <= 1 && kept.every((name, index) => name === wanted[index]);
}

/**
 * The smallest paths that lead from one value to the other. An array is written whole, as is a
 * document whose fields were reordered or whose changed fields no path can name.
 */
export function diff(
  path: string,
  before: Value | undefined,
  after: Value | undefined,
): PathChange[] {
  if (isSame(before, after)) return [];
  if (before?.type === "object" && after?.type === "object" && keepsOrder(before, after)) {
    const old = new Map(before.fields);
    const wanted = new Map(after.fields);
    const changed = [...new Set([...old.keys(), ...wanted.keys()])].filter(
      (name) => !isSame(old.get(name), wanted.get(name)),
    );
    if (changed.every(isPathSafe))
      return changed.flatMap((name) => diff(`${path}.${name}`, old.get(name), wanted.get(name)));
  }
  return [{ path, before, after }];
}
