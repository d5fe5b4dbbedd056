// Keeps the grid's queries and edits off the masked fields of a collection.

import type { DocumentValue, Value } from "../../../../contracts/documents";
import type { Change, TableName } from "../../../../contracts/tables";
import { toCanonical } from "../../../../lib/documents/format";
import { documentOf, fieldOf, isNumber } from "../../../../lib/documents/value";
import {
  holdsPaths,
  isMaskedField,
  pathsOverlap,
  pathsWithin,
  withoutPaths,
} from "../../../../lib/masked-paths";
import { StudioError } from "../../../base/errors";
import { maskedError } from "../../shared/masking";
import { isSame } from "../changes/diff";

const COMBINING = ["$and", "$or", "$nor"];

export const shownOf = (document: DocumentValue, { mask }: TableName): DocumentValue =>
  withoutPaths(document, mask?.masked);

/** Comparing a field also compares whatever is inside it. */
export const maskedAt = (path: string, { mask }: TableName): string | undefined =>
  mask?.masked.find((masked) => pathsOverlap(masked, path));

export function assertUnmasked(paths: string[], name: TableName, use: string): void {
  const masked = paths.map((path) => maskedAt(path, name)).find((path) => path !== undefined);
  if (masked !== undefined) throw maskedError(masked, use);
}

function expressionError(subject: string, what: string): StudioError {
  return new StudioError({
    code: "forbidden",
    message: `${subject} cannot use ${what} here.`,
    why: "The collection has masked fields, and that could read them without naming them.",
    fix: "Name each field plainly.",
  });
}

export function assertFilterUnmasked(filter: Value, name: TableName): void {
  if (!name.mask || filter.type !== "object") return;
  for (const [key, value] of filter.fields) {
    if (COMBINING.includes(key) && value.type === "array")
      for (const item of value.items) assertFilterUnmasked(item, name);
    else if (key.startsWith("$")) throw expressionError("The filter", key);
    else assertUnmasked([key], name, "filtered on");
  }
}

/** One that only keeps or drops fields leaves each in its place, where it is then masked. */
export function assertPlainProjection({ fields }: DocumentValue, { mask }: TableName): void {
  const isPlain = ([path, value]: [string, Value]): boolean =>
    !path.includes("$") && (isNumber(value) || value.type === "bool");
  if (mask && !fields.every(isPlain)) throw expressionError("The projection", "expressions");
}

/** The edited value with the masked fields of the stored one, each back in its place. */
function restore(
  edited: Value | undefined,
  stored: Value | undefined,
  paths: string[],
  field: string,
): Value | undefined {
  const shown =
    stored &&
    fieldOf(
      withoutPaths(
        documentOf([["v", stored]]),
        paths.map((path) => `v.${path}`),
      ),
      "v",
    );
  if (isSame(shown, stored)) return edited;
  if (isSame(shown, edited)) return stored;
  // Nothing says which item of an edited array is which.
  if (stored?.type !== "object" || edited?.type !== "object")
    throw maskedError(`${field}.${paths[0]}`, "moved or removed");
  const fields = [...edited.fields];
  for (const [place, [name, value]] of stored.fields.entries()) {
    if (isMaskedField(paths, name)) fields.splice(place, 0, [name, value]);
    else {
      const at = fields.findIndex(([other]) => other === name);
      const whole = restore(fields[at]?.[1], value, pathsWithin(paths, name), `${field}.${name}`);
      if (whole) fields[at] = [name, whole];
    }
  }
  return documentOf(fields);
}

/** A change that was made without seeing the masked fields, so that it leaves them as they are. */
export function keepingMasked(
  change: Change,
  stored: DocumentValue | undefined,
  { mask }: TableName,
  read: (name: string, cell: string | null) => Value | undefined,
): Change {
  if (!mask) return change;
  const given = [...change.values, ...change.defaults.map((name) => [name, null] as const)];
  const values = given.map(([name, cell]): [string, string | null] => {
    const edited = read(name, cell);
    const written = mask.masked.find(
      (path) => edited && holdsPaths(documentOf([[name, edited]]), [path]),
    );
    if (written !== undefined) throw maskedError(written, "written");
    const whole = restore(edited, fieldOf(stored, name), pathsWithin(mask.masked, name), name);
    return [name, whole && whole !== edited ? toCanonical(whole) : cell];
  });
  return { ...change, values: new Map(values), defaults: [] };
}
