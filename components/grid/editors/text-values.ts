import type { Cell, Column } from "@/server/types";

/**
 * A textarea turns every line ending into "\n". This carries an edit back onto the original, so
 * that lines nobody touched keep their own endings, and new ones follow the first.
 */
export function restoreLineEnds(original: string, edited: string): string {
  if (!original.includes("\r")) return edited;
  const [before, after] = [original.split(/\r\n|\r|\n/), edited.split(/\r\n|\r|\n/)];
  const endings = original.match(/\r\n|\r|\n/g) ?? [];
  let same = 0;
  while (same < before.length && before[same] === after[same]) same++;
  // Lines after the edit are counted from the end.
  const endingOf = (line: number): string =>
    endings[line < same ? line : Math.max(same, line + before.length - after.length)] ?? endings[0] ?? "\n";
  return after.map((text, line) => text + (line < after.length - 1 ? endingOf(line) : "")).join("");
}

export function jsonProblem(text: string): string | undefined {
  try {
    // Only to check it. The parsed value would round big numbers, so it is never used.
    JSON.parse(text);
    return undefined;
  } catch {
    return 'This is not valid JSON. A string needs double quotes, as in "foo".';
  }
}

/** Indents JSON token by token, so that every number and string stays exactly as written. */
export function indentJson(text: string): string {
  let depth = 0;
  const newLine = (): string => `\n${"  ".repeat(Math.max(depth, 0))}`;
  return text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|\{\s*\}|\[\s*\]|[{}[\],:]|\s+/g, (token) => {
    if (token === "{" || token === "[") depth++;
    if (token === "}" || token === "]") depth--;
    if (token === "{" || token === "[" || token === ",") return token + newLine();
    if (token === "}" || token === "]") return newLine() + token;
    return token === ":" ? ": " : token.trim();
  });
}

/** The elements of a one-dimensional array. Undefined for any other, which is edited as text. */
export function parseArray(literal: string, delimiter: string): Cell[] | undefined {
  if (literal === "{}") return [];
  if (!literal.startsWith("{") || !literal.endsWith("}")) return undefined;
  const element = new RegExp(
    `(?:"([^"\\\\]*(?:\\\\.[^"\\\\]*)*)"|([^"{}\\\\ \\t\\r\\n\\v\\f${delimiter}]+))(?:${delimiter}(?!}$)|}$)`,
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

export function formatArray(items: Cell[], delimiter: string): string {
  const needsQuotes = (item: string): boolean => /^(null)?$|["{}\\ \t\r\n\v\f]/i.test(item) || item.includes(delimiter);
  const format = (item: Cell): string =>
    item === null ? "NULL" : needsQuotes(item) ? `"${item.replace(/["\\]/g, "\\$&")}"` : item;
  return `{${items.map(format).join(delimiter)}}`;
}

/** Says when PostgreSQL would store something other than what was typed, without complaint. */
export function roundingProblem({ scale }: Column, text: string): string | undefined {
  const decimals = /^\s*[+-]?\d*\.(\d*?)0*\s*$/.exec(text)?.[1]?.length ?? 0;
  if (scale === undefined || decimals <= Math.max(scale, 0)) return undefined;
  return `The column keeps ${scale} decimal places, so ${text.trim()} would be rounded.`;
}

/** What is plainly wrong with a typed value. The database has the last word on the rest. */
export function problemWith(column: Column, text: string): string | undefined {
  const { kind, maxLength } = column;
  if (kind === "json") return jsonProblem(text);
  if (kind === "binary")
    return /^\\x(\s*[\da-f]{2})*\s*$/i.test(text) ? undefined : "Write bytes as \\x and pairs of hex digits.";
  if (kind === "integer" && !/^\s*[+-]?\d+\s*$/.test(text)) return "Enter a whole number.";
  if (kind === "decimal" && !/^\s*[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan|inf(inity)?)\s*$/i.test(text))
    return "Enter a number, with a point for decimals.";
  if (maxLength && [...text].length > maxLength) return `The column holds up to ${maxLength} characters.`;
  return roundingProblem(column, text);
}
