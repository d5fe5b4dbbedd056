import type { Node, ScanToken } from "libpg-query";
import { messageOf } from "../../../errors";
import type { Span } from "../../console-types";
import { loadParser } from "../migrations/parse-script";
import { chainsTooLong, isTooDeep, TOO_DEEP } from "./nesting";

export interface ConsoleStatement extends Span {
  /** With `$1` for the first `:name`, padded so that every other character keeps its place. */
  sql: string;
  /** The names of `$1`, `$2` and so on. */
  parameters: string[];
  /** Where each parameter stands in `sql`. */
  placeholders: (Span & { name: string })[];
  /** The first `$1` or the like that was typed as such. */
  numbered: Span | undefined;
  node: Node | undefined;
  syntaxError: { message: string; at: number } | undefined;
}

type Parser = Awaited<ReturnType<typeof loadParser>>;

const isWord = (token: ScanToken | undefined): token is ScanToken => /^[a-z_]\w*$/i.test(token?.text ?? "");
const is = (token: ScanToken | undefined, word: string): boolean => token?.text.toLowerCase() === word;

/** The scanner counts bytes, and chokes on control characters. It is shown plain ASCII of the same length. */
function tokensOf(parser: Parser, text: string): ScanToken[] | undefined {
  const plain = text.replace(/[^\t\n\r -~]/g, (character) => (character < "\u0080" ? " " : "x"));
  try {
    return plain.trim() ? parser.scanSync(plain).tokens.filter(({ tokenName }) => !tokenName.endsWith("_COMMENT")) : [];
  } catch {
    return undefined;
  }
}

/** At semicolons outside brackets and BEGIN ATOMIC, and not by the parser, so that one broken statement spares the rest. */
function groupsOf(tokens: ScanToken[]): ScanToken[][] {
  const groups: ScanToken[][] = [[]];
  let [brackets, blocks] = [0, 0];
  for (const [index, token] of tokens.entries()) {
    const group = groups.at(-1) ?? [];
    if (token.text === ";" && blocks === 0 && (brackets <= 0 || !is(group[0], "create"))) {
      groups.push([]);
      brackets = 0;
      continue;
    }
    group.push(token);
    brackets += Number(token.text === "(") - Number(token.text === ")");
    if ((is(token, "atomic") && is(tokens[index - 1], "begin")) || (blocks > 0 && is(token, "case"))) blocks++;
    else if (blocks > 0 && is(token, "end")) blocks--;
  }
  return groups.filter((group) => group.length > 0);
}

/** A colon also stands in `list[1:n]`, `list[:n]` and `json_object('a':b)`. */
function placeholdersIn(tokens: ScanToken[], text: string, origin: number): ConsoleStatement["placeholders"] {
  return tokens.flatMap((colon, index) => {
    const [earlier, before, name] = [tokens[index - 2], tokens[index - 1], tokens[index + 1]];
    if (colon.text !== ":" || !isWord(name) || name.start !== colon.end) return [];
    const followsValue = before?.end === colon.start && /[\w'")\]]$/.test(before.text);
    if (followsValue || (before?.text === "[" && !is(earlier, "array"))) return [];
    return { name: text.slice(name.start, name.end), from: colon.start - origin, to: name.end - origin };
  });
}

export function fillIn(
  sql: string,
  placeholders: ConsoleStatement["placeholders"],
  fill: (name: string) => string,
): string {
  return placeholders.reduceRight(
    (text, { name, from, to }) => text.slice(0, from) + fill(name).padEnd(to - from) + text.slice(to),
    sql,
  );
}

/** The server counts characters, where JavaScript counts halves of some. */
export function offsetOfCharacter(text: string, characters: number): number {
  return [...text].slice(0, characters).join("").length;
}

/** The parser's tree counts bytes. */
export function offsetOfByte(text: string, bytes: number): number {
  return Buffer.from(text).toString("utf8", 0, Math.max(0, bytes)).length;
}

function statementOf(parser: Parser, text: string, { from, to }: Span, tokens: ScanToken[]): ConsoleStatement {
  const placeholders = placeholdersIn(tokens, text, from);
  const parameters = [...new Set(placeholders.map(({ name }) => name))];
  const sql = fillIn(text.slice(from, to), placeholders, (name) => `$${parameters.indexOf(name) + 1}`);
  const typed = tokens.find((token) => /^\$\d+$/.test(token.text));
  const numbered = typed && { from: typed.start, to: typed.end };
  const statement = { from, to, sql, parameters, placeholders, numbered, node: undefined, syntaxError: undefined };
  try {
    if (chainsTooLong(tokens)) throw new RangeError();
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

/** How many semicolons from the end are tried, in search of the text before an open quote. */
const MAX_RESCANS = 20;

/** An open quote or comment leaves no way to tell where statements end, from the one that holds it onwards. */
function readablePart(parser: Parser, text: string): { tokens: ScanToken[]; end: number } {
  for (let [end, tries] = [text.length, 0]; end > 0 && tries <= MAX_RESCANS; tries++) {
    const tokens = tokensOf(parser, text.slice(0, end));
    if (tokens && (tries === 0 || tokens.at(-1)?.end === end)) return { tokens, end };
    end = end > 1 ? text.lastIndexOf(";", end - 2) + 1 : 0;
  }
  return { tokens: [], end: 0 };
}

export async function splitStatements(script: string): Promise<ConsoleStatement[]> {
  const parser = await loadParser();
  // A file's byte-order mark would be read as part of the first word.
  const text = script.replace(/^\uFEFF/, " ");
  const { tokens, end } = readablePart(parser, text);
  const statements = groupsOf(tokens).map((group) =>
    statementOf(parser, text, { from: group[0]?.start ?? 0, to: group.at(-1)?.end ?? 0 }, group),
  );
  if (end === text.length) return statements;
  const rest = { from: text.length - text.slice(end).trimStart().length, to: text.length };
  return [...statements, statementOf(parser, text, rest, [])];
}

/** The one that the cursor is in; between two, the one that ends on its line, or else the next. */
export function statementAt(statements: ConsoleStatement[], text: string, at: number): ConsoleStatement[] {
  const before = statements.findLast(({ from }) => from <= at);
  const next = statements.find(({ from }) => from > at);
  const chosen = before && (!next || !text.slice(before.to, at).includes("\n")) ? before : next;
  return chosen ? [chosen] : [];
}
