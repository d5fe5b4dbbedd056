// White space that is part of a statement's meaning, although it stands between tokens.
import type { Grammar, Token } from "./tokens";

/** `a.b`, `:name`, `a[1:n]`, `'me'@'host'` and `label:` read otherwise when they are spaced. */
const CLINGING = [".", ":", "@", "\\"];
const BEFORE_A_LIST = /^(and|or|not|as|in|on|exists|values|from|join|where|select|using|over)$/i;
const ENDS_COLUMNS = /^(from|where|group|order|limit|union|except|intersect|\)|;)$/i;

const isValue = ({ kind }: Token): boolean => kind === "word" || kind === "quoted";
const isComment = ({ kind }: Token): boolean => kind === "line" || kind === "comment";

function isFixed(before: Token, token: Token): boolean {
  if (CLINGING.includes(before.text) && !(before.text === ":" && token.gap)) return true;
  if (token.text === ":" && token.gap) return false;
  if (CLINGING.includes(token.text)) return token.text === "." || before.kind !== "sign";
  if (isValue(before) && isValue(token) && !token.gap) return true;
  // Two strings are joined only across a line break. A client's command must begin its line.
  const pair = [before, token];
  if (pair.some(({ kind }) => kind === "quoted"))
    if (pair.every((one) => one.kind === "quoted" || isComment(one))) return true;
  if (token.kind === "line" && !/^(--|#)/.test(token.text)) return true;
  // To MySQL, `count(` is the built-in function and `count (` is not.
  return token.text === "(" && before.kind === "word" && !BEFORE_A_LIST.test(before.text);
}

/** The indexes of the tokens of each output column of the SELECT at this index. */
function columnsOf(tokens: Token[], select: number): number[][] {
  const columns: number[][] = [[]];
  let depth = 0;
  for (let at = select + 1; at < tokens.length; at++) {
    const { text } = tokens[at] as Token;
    if (depth === 0 && ENDS_COLUMNS.test(text)) break;
    depth += Number(text === "(") - Number(text === ")");
    if (depth === 0 && text === ",") columns.push([]);
    else columns.at(-1)?.push(at);
  }
  return columns;
}

/** MySQL and SQLite name a new table's or view's column after its expression, as it was typed. */
function insideUnnamedColumns(tokens: Token[]): number[] {
  if (!/^(create|alter)$/i.test(tokens.find((one) => !isComment(one))?.text ?? "")) return [];
  return tokens
    .flatMap(({ text }, index) => (/^select$/i.test(text) ? columnsOf(tokens, index) : []))
    .filter((column) => !/^as$/i.test(tokens[column.at(-2) ?? -1]?.text ?? ""))
    .flatMap((column) => column.slice(1));
}

/** The indexes of those of a statement's tokens before which the white space must stay as it is. */
export function fixedGapsIn(tokens: Token[], grammar: Grammar): Set<number> {
  const fixed = [...tokens.keys()].filter(
    (index) => index > 0 && isFixed(tokens[index - 1] as Token, tokens[index] as Token),
  );
  return new Set([...fixed, ...(grammar === "postgresql" ? [] : insideUnnamedColumns(tokens))]);
}
