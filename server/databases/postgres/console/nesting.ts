import { tokenAt } from "./sql-tokens";

interface Word {
  text: string;
  start: number;
}

/** The tree is walked by recursion. A chain such as `1 + 1 + …` takes two levels a term. */
const MAX_DEPTH = 1600;
export const MAX_CHAIN_TOKENS = 5000;

const OPENERS = ["(", "["];
const CLOSERS = [")", "]"];

export const TOO_DEEP =
  "the statement is nested too deeply; write a long chain of operators or UNIONs as a list";

/**
 * The offset at which a chain gets too long. It is a guess from the tokens alone, because a few
 * overflows of the parser's own stack break it for the whole process.
 */
export function tooLongChainAt(tokens: Iterable<Word>): number | undefined {
  const outer: { chain: number; start: number }[] = [];
  // The tokens that may nest, and what that count falls back to between the items of a flat list.
  let chain = 0;
  let start = 0;
  const endsStatement = (text: string): boolean => text === ";" && outer.length === 0;
  for (const { text, start: at } of tokens) {
    if (endsStatement(text)) start = 0;
    if (OPENERS.includes(text)) {
      outer.push({ chain, start });
      start = ++chain;
    } else if (CLOSERS.includes(text)) ({ chain, start } = outer.pop() ?? { chain, start });
    else if (/^(union|intersect|except|join)$/i.test(text)) chain = ++start;
    else chain = /^([,;]|and|or|when)$/i.test(text) ? start : chain + 1;
    if (chain > MAX_CHAIN_TOKENS) return at;
  }
  return undefined;
}

/** Cheaper than the parser's scanner, for a whole file. A number or a string comes as one token. */
export function* roughTokens(sql: string): Iterable<Word> {
  let wasLiteral = false;
  for (let start = 0; start < sql.length; ) {
    const { kind, end } = tokenAt(sql, start);
    const isLiteral = kind === "quoted" || /[\d.]/.test(sql.charAt(start));
    if (kind !== "blank" && !(isLiteral && wasLiteral))
      yield { text: isLiteral ? "" : sql.slice(start, end), start };
    wasLiteral = isLiteral;
    start = end;
  }
}

export function isTooDeep(tree: unknown, room = MAX_DEPTH): boolean {
  if (typeof tree !== "object" || tree === null) return false;
  if (room === 0) return true;
  for (const inner of Object.values(tree)) if (isTooDeep(inner, room - 1)) return true;
  return false;
}

const LONG_RUN_OF_SIGNS = /[-+*/<>=~!@#%^&|`?]{2000,}/g;
const MAX_COMMENTS_IN_RUN = 1000;

const isCrowded = (text: string): boolean =>
  (text.match(LONG_RUN_OF_SIGNS) ?? []).some((run) => run.split("/*").length > MAX_COMMENTS_IN_RUN);

/** At each comment that opens within a run of signs, PostgreSQL's scanner reads all the rest of it. */
export function crowdedCommentAt(sql: string): number | undefined {
  if (!sql.includes("/*")) return undefined;
  for (let start = 0; start < sql.length; ) {
    const { end } = tokenAt(sql, start);
    if (sql.startsWith("/*", start) && isCrowded(sql.slice(start, end))) return start;
    start = end;
  }
  return undefined;
}
