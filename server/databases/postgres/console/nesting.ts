import type { ScanToken } from "libpg-query";

/** The tree is walked by recursion. A chain such as `1 + 1 + …` takes two levels a term. */
const MAX_DEPTH = 1600;
export const MAX_CHAIN_TOKENS = 5000;

export const TOO_DEEP =
  "the statement is nested too deeply; write a long chain of operators or UNIONs as a list";

/**
 * A guess from the tokens alone, because a few overflows of the parser's own stack break it for the
 * whole process.
 */
export function chainsTooLong(tokens: ScanToken[]): boolean {
  const outer: { chain: number; start: number }[] = [];
  // The tokens that may nest, and what that count falls back to between the items of a flat list.
  let chain = 0;
  let start = 0;
  for (const { text } of tokens) {
    if (text === "(" || text === "[") {
      outer.push({ chain, start });
      start = ++chain;
    } else if (text === ")" || text === "]") ({ chain, start } = outer.pop() ?? { chain, start });
    else if (/^(union|intersect|except|join)$/i.test(text)) chain = ++start;
    else chain = /^([,;]|and|or|when)$/i.test(text) ? start : chain + 1;
    if (chain > MAX_CHAIN_TOKENS) return true;
  }
  return false;
}

export function isTooDeep(tree: unknown, room = MAX_DEPTH): boolean {
  if (typeof tree !== "object" || tree === null) return false;
  if (room === 0) return true;
  for (const inner of Object.values(tree)) if (isTooDeep(inner, room - 1)) return true;
  return false;
}
