import type { Node, ScanToken } from "libpg-query";
import type { Span } from "../../../../contracts/console";
import { messageOf } from "../../../base/errors";
import { fillIn } from "../../sql/console/statements";
import type { TypedStatement } from "../../sql/parser";
import { loadParser } from "../migrations/parse-script";
import { crowdedCommentAt, isTooDeep, MAX_CHAIN_TOKENS, TOO_DEEP, tooLongChainAt } from "./nesting";
import { type ScriptFault, type ScriptPart, scriptParts } from "./script-parts";

export interface ConsoleStatement extends TypedStatement<Node> {
  /** The first `$1` or the like that was typed as such. */
  numbered: Span | undefined;
  /** For COPY … FROM stdin: its data, which the span covers too. */
  rows?: string;
}

type Parser = Awaited<ReturnType<typeof loadParser>>;

const isWord = (token: ScanToken | undefined): token is ScanToken =>
  /^[a-z_]\w*$/i.test(token?.text ?? "");
const is = (token: ScanToken | undefined, word: string): boolean =>
  token?.text.toLowerCase() === word;

/**
 * The scanner counts bytes, and chokes on control characters. It is shown plain ASCII of the same
 * length.
 */
function tokensOf(parser: Parser, text: string): ScanToken[] | undefined {
  const plain = text.replace(/[^\t\n\r -~]/g, (character) => (character < "\u0080" ? " " : "x"));
  try {
    return plain.trim()
      ? parser.scanSync(plain).tokens.filter(({ tokenName }) => !tokenName.endsWith("_COMMENT"))
      : [];
  } catch {
    return undefined;
  }
}

/** A colon also stands in `list[1:n]`, `list[:n]` and `json_object('a':b)`. */
function placeholdersIn(tokens: ScanToken[], text: string): ConsoleStatement["placeholders"] {
  return tokens.flatMap((colon, index) => {
    const earlier = tokens[index - 2];
    const before = tokens[index - 1];
    const name = tokens[index + 1];
    if (colon.text !== ":" || !isWord(name) || name.start !== colon.end) return [];
    const followsValue = before?.end === colon.start && /[\w'")\]]$/.test(before.text);
    if (followsValue || (before?.text === "[" && !is(earlier, "array"))) return [];
    return { name: text.slice(name.start, name.end), from: colon.start, to: name.end };
  });
}

/** The server counts characters, where JavaScript counts halves of some. */
export function offsetOfCharacter(text: string, characters: number): number {
  return [...text].slice(0, characters).join("").length;
}

/** Most statements of a dump have nothing that the scanner would be asked about. */
function neededTokens(parser: Parser, text: string): ScanToken[] {
  const needsTokens = text.length > MAX_CHAIN_TOKENS || /:[A-Za-z_\u0080-\uFFFF]|\$\d/.test(text);
  return (needsTokens && tokensOf(parser, text)) || [];
}

function statementOf(parser: Parser, { from, to, text }: ScriptPart): ConsoleStatement {
  const isCrowded = crowdedCommentAt(text) !== undefined;
  const tokens = isCrowded ? [] : neededTokens(parser, text);
  const placeholders = placeholdersIn(tokens, text);
  const parameters = [...new Set(placeholders.map(({ name }) => name))];
  const numbers = new Map(parameters.map((name, index) => [name, index + 1]));
  const sql = fillIn(text, placeholders, (name) => `$${numbers.get(name)}`);
  const typed = tokens.find((token) => /^\$\d+$/.test(token.text));
  const numbered = typed && { from: from + typed.start, to: from + typed.end };
  const statement = {
    from,
    to,
    sql,
    parameters,
    placeholders,
    numbered,
    node: undefined,
    syntaxError: undefined,
  };
  try {
    if (isCrowded || tooLongChainAt(tokens) !== undefined) throw new RangeError();
    const [first, second] = parser.parseSync(sql).stmts ?? [];
    // Only what has been judged may run.
    if (!first || second) throw new Error("this cannot be read as one statement");
    if (isTooDeep(first)) throw new RangeError();
    return { ...statement, node: first.stmt };
  } catch (error) {
    const position = parser.hasSqlDetails(error) ? (error.sqlDetails?.cursorPosition ?? 0) : 0;
    return {
      ...statement,
      syntaxError: {
        message: error instanceof RangeError ? TOO_DEEP : messageOf(error).slice(0, 200),
        at: from + offsetOfCharacter(sql, position),
      },
    };
  }
}

function faulty({ from, to }: Span, { message, why, fix }: ScriptFault): ConsoleStatement {
  const syntaxError = { message, why, fix, at: from };
  return {
    from,
    to,
    sql: "",
    parameters: [],
    placeholders: [],
    numbered: undefined,
    node: undefined,
    syntaxError,
  };
}

/** Gives the COPY back while more of its rows may follow. */
function addToCopy(copy: ConsoleStatement, part: ScriptPart): ConsoleStatement | undefined {
  copy.to = part.to;
  copy.rows = (copy.rows ?? "") + (part.kind === "rows" ? part.text : "");
  if (part.kind === "fault") Object.assign(copy, faulty(copy, part));
  return part.kind === "rows-end" ? undefined : copy;
}

/** Not by the parser, so that one broken statement spares the rest. */
export async function splitStatements(script: string): Promise<ConsoleStatement[]> {
  const parser = await loadParser();
  const statements: ConsoleStatement[] = [];
  /** The COPY whose rows are being read. */
  let copy: ConsoleStatement | undefined;
  for (const part of scriptParts(script)) {
    if (part.kind === "statement") {
      const statement = statementOf(parser, part);
      copy = part.readsRows ? statement : undefined;
      statements.push(statement);
    } else if (copy) copy = addToCopy(copy, part);
    else if (part.kind === "fault") statements.push(faulty(part, part));
  }
  return statements;
}
