import type { Column } from "@/contracts/tables";
import { readValue } from "@/lib/values/read-value";
import { explain, isUnfit } from "@/lib/values/unfit";

/**
 * A textarea turns every line ending into "\n". This carries an edit back onto the original, so
 * that lines nobody touched keep their own endings, and new ones follow the first.
 */
export function restoreLineEnds(original: string, edited: string): string {
  if (!original.includes("\r")) return edited;
  const before = original.split(/\r\n|\r|\n/);
  const after = edited.split(/\r\n|\r|\n/);
  const endings = original.match(/\r\n|\r|\n/g) ?? [];
  let same = 0;
  while (same < before.length && before[same] === after[same]) same++;
  // Lines after the edit are counted from the end.
  const endingOf = (line: number): string =>
    endings[line < same ? line : Math.max(same, line + before.length - after.length)] ??
    endings[0] ??
    "\n";
  return after.map((text, line) => text + (line < after.length - 1 ? endingOf(line) : "")).join("");
}

/**
 * Indents JSON token by token, so that every number and string stays exactly as written. It may be
 * cut short.
 */
export function indentJson(text: string): string {
  let depth = 0;
  const newLine = (): string => `\n${"  ".repeat(Math.max(depth, 0))}`;
  return text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"?|\{\s*\}|\[\s*\]|[{}[\],:]|\s+/g, (token) => {
    if (token === "{" || token === "[") depth++;
    if (token === "}" || token === "]") depth--;
    if (token === "{" || token === "[" || token === ",") return token + newLine();
    if (token === "}" || token === "]") return newLine() + token;
    return token === ":" ? ": " : token.trim();
  });
}

export type Reading = { cell: string; problem?: undefined } | { cell?: undefined; problem: string };

/** What a typed text is staged as, or why it cannot be. */
export function readTyped({ valueType }: Column, text: string): Reading {
  // The editor's byte count and download take its text for hex.
  const type = valueType?.form === "binary" ? { ...valueType, readsOtherText: false } : valueType;
  try {
    return { cell: readValue(type, text) };
  } catch (error) {
    if (!isUnfit(error)) throw error;
    return { problem: explain(error) };
  }
}

const MAX_PLAIN_LENGTH = 100_000;

/** A textarea lays out all of its text, which takes seconds for a few megabytes. */
export const isHuge = (text: string): boolean => text.length > MAX_PLAIN_LENGTH;
