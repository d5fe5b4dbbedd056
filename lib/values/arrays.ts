import type { Cell } from "../../contracts/tables";
import type { ArrayNotation } from "../../contracts/value-types";

const SPACE = " \\t\\n\\r\\v\\f";

/** A character as it can stand anywhere in a regular expression. */
const escaped = (mark: string): string => `\\u${mark.charCodeAt(0).toString(16).padStart(4, "0")}`;

/** The characters that an element holds only in quotes, to stand in a character class. */
export function specialCharacters({ open, close, delimiter }: ArrayNotation): string {
  return `"\\\\${[open, close, delimiter].map(escaped).join("")}${SPACE}`;
}

export const quoteElement = (text: string): string => `"${text.replace(/["\\]/g, "\\$&")}"`;

/** Joins elements that are already written out. */
export function joinElements(written: Cell[], { open, close, delimiter }: ArrayNotation): string {
  return open + written.map((element) => element ?? "NULL").join(delimiter) + close;
}

/** The elements of a one-dimensional array. Undefined for any other. */
export function parseArray(literal: string, notation: ArrayNotation): Cell[] | undefined {
  const { open, close, delimiter } = notation;
  if (literal === open + close) return [];
  if (!literal.startsWith(open) || !literal.endsWith(close)) return undefined;
  const end = `${escaped(close)}$`;
  const element = new RegExp(
    `(?:"([^"\\\\]*(?:\\\\.[^"\\\\]*)*)"|([^${specialCharacters(notation)}]+))(?:${escaped(delimiter)}(?!${end})|${end})`,
    "ys",
  );
  const items: Cell[] = [];
  for (element.lastIndex = 1; element.lastIndex < literal.length; ) {
    const match = element.exec(literal);
    if (!match) return undefined;
    const [, quoted, bare = ""] = match;
    items.push(quoted?.replace(/\\(.)/gs, "$1") ?? (bare.toUpperCase() === "NULL" ? null : bare));
  }
  return items;
}

export function formatArray(items: Cell[], notation: ArrayNotation): string {
  const needsQuotes = new RegExp(`^(null)?$|[${specialCharacters(notation)}]`, "i");
  return joinElements(
    items.map((item) => (item !== null && needsQuotes.test(item) ? quoteElement(item) : item)),
    notation,
  );
}
