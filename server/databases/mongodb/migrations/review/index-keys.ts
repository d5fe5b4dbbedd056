import type { Scalar, Value } from "../../../../../contracts/documents";
import { toCanonical } from "../../../../../lib/documents/format";
import { fieldOf, isNumber } from "../../../../../lib/documents/value";

/** A check that has no answer. Its message says why. */
export class Undecided extends Error {}

/** One entry of an index: a value for each of its fields, undefined where the document has none. */
export type Key = (Value | undefined)[];

export interface Keys {
  keys: Key[];
  hasArray: boolean;
  /** Two of the fields run through different arrays, which MongoDB refuses to index. */
  isParallel: boolean;
}

function inArray(items: Value[], paths: string[][]): Keys {
  if (paths.some(([first = ""]) => /^\d+$/.test(first)))
    throw new Undecided("The index names a position in an array.");
  // An empty array has a key of its own, which is not null.
  const found = (items.length ? items : [{ type: "array", items } as Value]).map((item) =>
    inFields(item, paths),
  );
  return {
    keys: found.flatMap(({ keys }) => keys),
    hasArray: true,
    isParallel: found.some((one) => one.isParallel),
  };
}

function inFields(value: Value | undefined, paths: string[][]): Keys {
  const all: Keys = {
    keys: [paths.map((path) => (path.length ? undefined : value))],
    hasArray: false,
    isParallel: false,
  };
  for (const name of new Set(paths.flatMap((path) => path.slice(0, 1)))) {
    const places = [...paths.keys()].filter((place) => paths[place]?.[0] === name);
    const child = keysOf(
      fieldOf(value, name),
      places.map((place) => paths[place]?.slice(1) ?? []),
    );
    if (child.isParallel || (child.hasArray && all.hasArray))
      return { keys: [], hasArray: true, isParallel: true };
    all.hasArray ||= child.hasArray;
    all.keys = all.keys.flatMap((key) =>
      child.keys.map((part) =>
        key.map((old, place) => (places.includes(place) ? part[places.indexOf(place)] : old)),
      ),
    );
  }
  return all;
}

/** The entries that an index on these paths makes for a document: one per array element. */
export function keysOf(value: Value | undefined, paths: string[][]): Keys {
  return value?.type === "array" ? inArray(value.items, paths) : inFields(value, paths);
}

/** Digits and exponent. A double is spelled out in full, since 0.1 is not the decimal 0.1. */
function exactNumber({ type, text }: Scalar): string {
  const spelled = type === "double" ? Number(text).toExponential(100) : text;
  const [, sign, whole, fraction = "", exponent = "0"] =
    /^(-?)(\d+)(?:\.(\d*))?(?:e([+-]?\d+))?$/i.exec(spelled) ?? [];
  if (whole === undefined) return spelled;
  const digits = (whole + fraction).replace(/^0+/, "");
  const kept = digits.replace(/0+$/, "");
  return kept
    ? `${sign}${kept}e${Number(exponent) - fraction.length + digits.length - kept.length}`
    : "0";
}

/**
 * The same text for values that an index takes as equal: numbers of any type, and null and a
 * missing field.
 */
export function identityOf(value: Value | undefined): string {
  if (!value) return "null";
  if (value.type === "array") return `[${value.items.map(identityOf).join()}]`;
  if (value.type === "object")
    return `{${value.fields.map(([name, child]) => `${JSON.stringify(name)}:${identityOf(child)}`).join()}}`;
  if (value.type === "symbol") return JSON.stringify(value.text);
  const scalar: Value = value;
  return isNumber(scalar) ? exactNumber(scalar) : toCanonical(value);
}
