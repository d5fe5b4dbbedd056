// sql-formatter only proposes the white space. Every token of the result is the user's own text.
import { formatDialect, mariadb, mysql, postgresql, sqlite } from "sql-formatter";
import type { Span } from "@/contracts/console";
import { formatCount } from "@/lib/format";
import { lineAt } from "@/lib/text-decoding";
import { fixedGapsIn } from "./fixed-gaps";
import { type Grammar, READINGS, type Token, tokenize } from "./tokens";

/** `skipped` counts the statements that the formatter could not read, which stay as they were. */
export type Formatted = { sql: string; skipped: number } | { refusal: string };

const DIALECTS = { postgresql, mysql, mariadb, sqlite };
const MAX_LENGTH = 200_000;
/** Wider than a line, so that a long string still gets a line of its own. */
const MAX_STAND_IN = 80;
const KNOWN_SIGN = /^([-+*/=<>(),;.[\]]|<>|<=|>=|!=|::)$/;

/** What the formatter is shown instead of a token that it might misread or rewrite. */
function standInFor({ kind, text }: Token): string {
  const filler = "x".repeat(Math.min(text.length, MAX_STAND_IN));
  if (kind === "line") return "--x";
  if (kind === "comment") return "/*x*/";
  if (kind === "quoted") return text.endsWith("'") ? `'${filler.slice(2)}'` : filler;
  if (kind === "word") return /^([a-z_]\w*|\d+(\.\d+)?(e[-+]?\d+)?)$/i.test(text) ? text : filler;
  if (text === ":" || text === "@") return "";
  return KNOWN_SIGN.test(text) ? text : "||";
}

/** As in `a = -1`, and not `a-1`. */
function isSignedNumber(tokens: Token[], index: number): boolean {
  const [operand, sign, number] = [2, 1, 0].map((back) => tokens[index - back]);
  if (sign?.text !== "-" || number?.gap !== "" || !/^\d/.test(number.text)) return false;
  return sign.gap !== "" || (operand?.kind === "sign" && operand.text !== ")");
}

function shownText(tokens: Token[], standIns: string[]): string {
  const spaceBefore = ({ gap, kind }: Token, index: number): string => {
    const isJoined = kind !== "sign" && standIns[index - 1] === "" && !gap;
    if (isJoined || isSignedNumber(tokens, index)) return "";
    if (tokens[index - 1]?.kind === "line" || gap.includes("\n")) return "\n";
    const isDotted = [standIns[index], standIns[index - 1]].includes(".");
    return isDotted || standIns[index] === "(" ? gap : " ";
  };
  return tokens.map((token, index) => spaceBefore(token, index) + standIns[index]).join("");
}

/** The white space that the formatter puts before each token. Undefined if it cannot read them. */
function proposeGaps(tokens: Token[], grammar: Grammar): string[] | undefined {
  const standIns = tokens.map(standInFor);
  let laidOut: string;
  try {
    laidOut = formatDialect(shownText(tokens, standIns), { dialect: DIALECTS[grammar] });
  } catch {
    return undefined;
  }
  const gaps: string[] = [];
  let at = 0;
  for (const standIn of standIns) {
    const from = at;
    while (/\s/.test(laidOut.charAt(at))) at++;
    if (!laidOut.startsWith(standIn, at)) return undefined;
    gaps.push(laidOut.slice(from, at));
    at += standIn.length;
  }
  return gaps;
}

/** A comment on the line where a statement ends belongs to it. */
function statementsOf(tokens: Token[]): Token[][] {
  const statements: Token[][] = [[]];
  let hasEnded = false;
  for (const token of tokens) {
    const isTrailing = token.kind === "line" && !token.gap.includes("\n");
    if (hasEnded && !isTrailing) statements.push([]);
    statements.at(-1)?.push(token);
    hasEnded = token.text === ";" || (hasEnded && isTrailing);
  }
  return statements;
}

function withGaps(tokens: Token[], proposed: string[], grammar: Grammar): Token[] {
  const fixed = fixedGapsIn(tokens, grammar);
  return tokens.map((token, index) => {
    const before = tokens[index - 1];
    if (!before || fixed.has(index) || before.text === ";") return token;
    // Signs that were apart could join into another sign, or into the start of a comment.
    const couldJoin =
      token.gap && [before, token].every(({ text }) => /^[-+*/<>=~!@#%^&|?:]/.test(text));
    return { ...token, gap: proposed[index] || (couldJoin ? " " : "") };
  });
}

/** The first token that the server would read otherwise, in any reading that fits the text. */
export function firstChange(before: string, after: string, grammar: Grammar): Token | undefined {
  for (const [number, rules] of READINGS[grammar].entries()) {
    const old = tokenize(before, rules);
    const isNonsense = old.some(({ kind, text }) => kind === "open" || text === "\\");
    if (number > 0 && isNonsense) continue;
    const now = tokenize(after, rules);
    const changed = old.find(({ text }, index) => text !== now[index]?.text) ?? now[old.length];
    if (changed) return changed;
  }
  return undefined;
}

function touches(tokens: Token[], { from, to }: Span): boolean {
  return tokens.some((token) => token.from < to && from < token.from + token.text.length);
}

/** Lays out the whole text, or the statements that `selection` touches. */
export function formatSql(sql: string, grammar: Grammar, selection?: Span): Formatted {
  if ((selection ? selection.to - selection.from : sql.length) > MAX_LENGTH)
    return {
      refusal: `Up to ${formatCount(MAX_LENGTH)} characters are formatted at once. Select a part.`,
    };
  const [usual = []] = READINGS[grammar];
  const tokens = tokenize(sql, usual);
  const open = tokens.find(({ kind }) => kind === "open");
  if (open)
    return {
      refusal: `A quote or a comment on line ${lineAt(sql, open.from)} never ends. Close it first.`,
    };

  let skipped = 0;
  const statements = statementsOf(tokens).map((statement, index) => {
    if (statement.length === 0 || (selection && !touches(statement, selection))) return statement;
    const proposed = proposeGaps(statement, grammar);
    if (!proposed) skipped++;
    const [first, ...rest] = proposed ? withGaps(statement, proposed, grammar) : statement;
    return [{ ...(first as Token), gap: index === 0 ? "" : "\n\n" }, ...rest];
  });
  const text = statements
    .flat()
    .map((token) => token.gap + token.text)
    .join("");
  const formatted = sql.endsWith("\n") && !text.endsWith("\n") ? `${text}\n` : text;
  const changed = firstChange(sql, formatted, grammar);
  if (changed)
    return {
      refusal: `The new layout could change what line ${lineAt(sql, changed.from)} means. Select the other statements to format those.`,
    };
  return { sql: formatted, skipped };
}
