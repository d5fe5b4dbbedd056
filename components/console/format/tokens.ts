// Reads SQL as its server does, as far as is needed to know which white space may change.
import type { SqlSpellings } from "@/contracts/spellings";

export type Grammar = SqlSpellings["grammar"];

export interface Token {
  /**
   * - `line` is a comment, or a command of a client, that only a line break ends.
   * - `open` is a quote or a comment that never ends.
   */
  kind: "line" | "comment" | "quoted" | "open" | "word" | "sign";
  text: string;
  from: number;
  /** The white space before it. */
  gap: string;
}

type Rules = [Token["kind"], RegExp][];

const any = (...parts: string[]): RegExp => new RegExp(parts.join("|"), "iy");
const LETTER = String.raw`[\w$\u0080-\uffff]`;
const doubling = (quote: string): string =>
  `${quote}[^${quote}]*(?:${quote}${quote}[^${quote}]*)*${quote}`;
const escaping = (quote: string): string =>
  String.raw`${quote}[^${quote}\\]*(?:(?:\\[^]|${quote}${quote})[^${quote}\\]*)*${quote}`;

const BLANK = /[ \t\n\r\f]*/y;
const NUMBER = String.raw`(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?${LETTER}*`;
const DOLLAR_TAG = String.raw`\$(?:[a-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$`;
/** A string goes on after a line break, still with its escapes. */
const ESCAPE_STRING = String.raw`e${escaping("'")}(?:[ \t\f]*(?:--[^\n\r]*)?[\n\r](?:\s|--[^\n\r]*[\n\r])*${escaping("'")})*`;
/** It ends in + or - only if it has one of the rarer signs. */
const OPERATOR_SIGN = String.raw`(?:(?!--|/\*)[-+*/<>=~!@#%^&|\x60?])`;
const OPERATOR = String.raw`${OPERATOR_SIGN}*[~!@#%^&|\x60?]${OPERATOR_SIGN}*|(?:${OPERATOR_SIGN}*(?!/\*)[*/<>=])`;

const POSTGRES: Rules = [
  [
    "line",
    any(
      String.raw`--[^\n\r]*`,
      String.raw`\\[^\n]*`,
      String.raw`copy\b[^;]*\bfrom\s+stdin\b[^;]*;(?:[^]*?\n\\\.(?=\r?\n|$)|[^]*)`,
    ),
  ],
  ["quoted", any(ESCAPE_STRING, `(?:u&|(?!e)[a-z])?${doubling("'")}`, `(?:u&)?${doubling('"')}`)],
  ["open", any("e?'", '"')],
  ["word", any(NUMBER, `${LETTER}+`)],
  ["sign", any("::", ":=", OPERATOR, "[^]")],
];

function mysqlRules(string: typeof escaping): Rules {
  const quoted = [string("'"), string('"'), doubling("`")].join("|");
  return [
    [
      "line",
      any(
        String.raw`(?:#|--(?![!-~\u0080-\uffff]))[^\n]*`,
        String.raw`(?<=(?:^|\n)[ \t]*)delimiter[ \t]+(?:;(?=\s|$)|[^]*?\n[ \t]*delimiter[ \t]+;(?=\s|$)|[^]*)`,
      ),
    ],
    // A version comment holds code, whose strings may hold what would end the comment.
    [
      "comment",
      any(
        String.raw`/\*M?!(?:${quoted}|/\*[^]*?\*/|[^'"\x60])*?\*/`,
        String.raw`/\*(?!M?!)[^]*?\*/`,
      ),
    ],
    ["quoted", any(`${LETTER}*(?:${quoted})`)],
    ["open", any("['\"`]", String.raw`/\*`)],
    ["word", any(NUMBER, `@*${LETTER}+`)],
    ["sign", any(String.raw`<=>|->>|->|:=|<=|>=|<>|!=|<<|>>|&&|\|\||[^]`)],
  ];
}

const SQLITE: Rules = [
  ["line", /--[^\n]*/y],
  ["comment", /\/\*[\s\S]*?\*\//y],
  ["quoted", any(`x?${doubling("'")}`, doubling('"'), doubling("`"), String.raw`\[[^\]]*\]`)],
  ["open", any("['\"`[]", String.raw`/\*`)],
  ["word", any(NUMBER, `[@#]?${LETTER}+`, String.raw`\?\d*`)],
  ["sign", any(String.raw`->>|->|<=|>=|<>|!=|==|<<|>>|\|\||[^]`)],
];

const MYSQL = mysqlRules(escaping);

/** The usual reading comes first. MySQL has a second, under NO_BACKSLASH_ESCAPES. */
export const READINGS: Record<Grammar, Rules[]> = {
  postgresql: [POSTGRES],
  mysql: [MYSQL, mysqlRules(doubling)],
  mariadb: [MYSQL, mysqlRules(doubling)],
  sqlite: [SQLITE],
};

function matchAt(pattern: RegExp, text: string, at: number): string | undefined {
  pattern.lastIndex = at;
  return pattern.exec(text)?.[0];
}

type Piece = Pick<Token, "kind" | "text">;

const DOLLAR_QUOTE = any(DOLLAR_TAG);

function nestedCommentAt(text: string, at: number): Piece {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = at;
  let depth = 0;
  for (let mark = marks.exec(text); mark; mark = marks.exec(text)) {
    depth += mark[0] === "/*" ? 1 : -1;
    if (depth === 0) return { kind: "comment", text: text.slice(at, marks.lastIndex) };
  }
  return { kind: "open", text: text.slice(at) };
}

/** PostgreSQL's comments nest, and its dollar quotes end only at the same tag in the same case. */
function postgresPieceAt(text: string, at: number): Piece | undefined {
  if (text.startsWith("/*", at)) return nestedCommentAt(text, at);
  const tag = matchAt(DOLLAR_QUOTE, text, at);
  if (!tag) return undefined;
  const end = text.indexOf(tag, at + tag.length);
  if (end === -1) return { kind: "open", text: text.slice(at) };
  return { kind: "quoted", text: text.slice(at, end + tag.length) };
}

function pieceAt(text: string, at: number, rules: Rules): Piece {
  const special = rules === POSTGRES && postgresPieceAt(text, at);
  if (special) return special;
  for (const [kind, pattern] of rules) {
    const found = matchAt(pattern, text, at);
    if (found) return { kind, text: found };
  }
  throw new Error("Any character is a sign.");
}

export function tokenize(text: string, rules: Rules): Token[] {
  const tokens: Token[] = [];
  for (let at = 0; ; ) {
    const gap = matchAt(BLANK, text, at) ?? "";
    const from = at + gap.length;
    if (from === text.length) return tokens;
    const piece = pieceAt(text, from, rules);
    tokens.push({ ...piece, from, gap });
    at = from + piece.text.length;
  }
}
