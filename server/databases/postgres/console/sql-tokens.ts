// Our own lexer, because the parser's scanner cannot stop at COPY data or go on in the next piece
// of a file.

export interface Token {
  kind: "blank" | "word" | "quoted" | "sign";
  /** Where it ends. For a quote or comment that is left open, past the end of the text. */
  end: number;
}

const BLANK = /[ \t\n\r\f\v\uFEFF]+|--[^\n\r]*/y;
const WORD = /[A-Za-z_\u0080-\uFFFF][\w$\u0080-\uFFFF]*/y;
const DOLLAR_QUOTE = /\$(?:[A-Za-z_\u0080-\uFFFF][\w\u0080-\uFFFF]*)?\$/y;

function matchAt(pattern: RegExp, text: string, at: number): string | undefined {
  pattern.lastIndex = at;
  return pattern.exec(text)?.[0];
}

function endOfQuote(text: string, quote: string, start: number): number {
  const found = text.indexOf(quote, start + quote.length);
  return found === -1 ? Infinity : found + quote.length;
}

/** In E'…' a backslash takes the next character with it. */
function endOfEscapeString(text: string, start: number): number {
  for (let at = start + 2; at < text.length; at++) {
    if (text[at] === "\\" || text.startsWith("''", at)) at++;
    else if (text[at] === "'") return at + 1;
  }
  return Infinity;
}

function endOfBlockComment(text: string, start: number): number {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = start;
  let depth = 0;
  for (let mark = marks.exec(text); mark; mark = marks.exec(text)) {
    depth += mark[0] === "/*" ? 1 : -1;
    if (depth === 0) return marks.lastIndex;
  }
  return Infinity;
}

/**
 * Tells only as much as is needed to find where statements end. A doubled quote reads as two quoted
 * tokens.
 */
export function tokenAt(text: string, at: number): Token {
  const first = text.charAt(at);
  if (first === "'" || first === '"') return { kind: "quoted", end: endOfQuote(text, first, at) };
  const blank = matchAt(BLANK, text, at);
  if (blank) return { kind: "blank", end: at + blank.length };
  const word = matchAt(WORD, text, at);
  if ((word === "e" || word === "E") && text[at + 1] === "'")
    return { kind: "quoted", end: endOfEscapeString(text, at) };
  if (word) return { kind: "word", end: at + word.length };
  if (text.startsWith("/*", at)) {
    const end = endOfBlockComment(text, at);
    // One that is left open is passed on, for the parser to complain of.
    return { kind: end === Infinity ? "quoted" : "blank", end };
  }
  const dollars = first === "$" && matchAt(DOLLAR_QUOTE, text, at);
  return dollars
    ? { kind: "quoted", end: endOfQuote(text, dollars, at) }
    : { kind: "sign", end: at + 1 };
}
