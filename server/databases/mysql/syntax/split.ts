import type { Span } from "../../../../contracts/console";
import type { SyntaxFault } from "../../sql/parser";
import { BracketDepth } from "../../sql/syntax/depth";
import { BlockTracker } from "./blocks";
import { isCode, Lexer, type Reading, type Token, tokenize } from "./tokens";

/** What stands for a syntax tree. */
export interface MysqlNode {
  /** The `key` of each of its first few tokens, such as ["ALTER", "TABLE", "", "ADD"]. */
  words: string[];
  /** All of its code, with offsets into its own text. Read anew each time, since a dump has millions. */
  tokens(): Token[];
}

/** One statement of a text, without its delimiter. */
export interface Piece extends Span {
  node: MysqlNode;
  fault: SyntaxFault | undefined;
}

const LEADING_WORDS = 16;
const DELIMITER_ARGUMENT = /[ \t]+(?:(['"`])(.+?)\1|(\S+))[^\n]*/y;

function faultOf(
  { kind, key, text, from: at }: Token,
  previous: Token | undefined,
): SyntaxFault | undefined {
  if (kind === "open") {
    const what = text.startsWith("/*") ? "comment" : "quote";
    return { message: `This ${what} is never closed.`, at, fix: `Close the ${what}.` };
  }
  if (key === "\\")
    return {
      message: "A backslash starts a command of the mysql client, which is not SQL.",
      at,
      fix: "Remove it, and end the statement with a semicolon.",
    };
  if (kind === "comment" && !text.startsWith("/*") && text.trimEnd().includes("\r"))
    return {
      message:
        "This comment's line ends in a lone carriage return, so the server would take the next lines for part of it.",
      at,
      fix: "Save the text with LF or CRLF line endings.",
    };
  // Some servers pass over a number such as 1.e as if it were not there.
  const lacksExponent = previous?.kind === "number" && previous.to === at && key.startsWith("E");
  return lacksExponent ? { message: "This number's exponent has no digits.", at } : undefined;
}

/** The statement that is being read. */
class Draft {
  from: number | undefined;
  to = 0;
  fault: SyntaxFault | undefined;
  private previous: Token | undefined;
  private readonly brackets = new BracketDepth();
  readonly words: string[] = [];
  readonly blocks = new BlockTracker();

  add(token: Token): void {
    const fault = faultOf(token, this.previous);
    this.previous = token;
    if (token.kind === "comment" && !fault) return;
    this.from ??= token.from;
    this.to = token.to;
    this.fault ??= fault ?? this.brackets.add(token.key, token.from);
    if (!isCode(token)) return;
    if (this.words.length < LEADING_WORDS) this.words.push(token.key);
    this.blocks.add(token);
  }
}

/** Splits as the mysql client does, and also keeps a BEGIN … END body whole without DELIMITER. */
class Splitter {
  readonly pieces: Piece[] = [];
  private draft = new Draft();
  private delimiter = ";";
  private readonly lexer: Lexer;

  constructor(
    private readonly text: string,
    private readonly reading: Reading,
  ) {
    this.lexer = new Lexer(text, reading);
    if (text.startsWith("\uFEFF")) this.lexer.at = 1;
  }

  private finish(): void {
    const { text, reading, lexer } = this;
    const { from, to, words, fault, blocks } = this.draft;
    this.draft = new Draft();
    if (from === undefined || (words.length === 0 && !fault)) return;
    const isBlockOpen = blocks.isInBlock && this.delimiter === ";";
    const unclosed = lexer.isInVersionComment ? "A version comment" : isBlockOpen && "A block";
    lexer.isInVersionComment = false;
    this.pieces.push({
      from,
      to,
      node: { words, tokens: () => tokenize(text.slice(from, to), reading) },
      fault:
        fault ??
        (unclosed
          ? { message: `${unclosed} of this statement is never closed.`, at: from }
          : undefined),
    });
  }

  private takeDelimiterCommand(token: Token): boolean {
    if (token.key !== "DELIMITER" || this.draft.from !== undefined) return false;
    DELIMITER_ARGUMENT.lastIndex = token.to;
    const match = DELIMITER_ARGUMENT.exec(this.text);
    if (!match) return false;
    this.delimiter = match[2] ?? match[3] ?? ";";
    this.lexer.at = DELIMITER_ARGUMENT.lastIndex;
    return true;
  }

  /** Where in the token the delimiter starts, as in END$$. It is -1 if it does not. */
  private delimiterIn({ kind, from, to, key }: Token): number {
    const { delimiter, text } = this;
    if (delimiter === ";") return key === ";" && !this.draft.blocks.isInBlock ? from : -1;
    if (!["word", "number", "variable", "sign"].includes(kind)) return -1;
    const found = text.slice(from, to + delimiter.length - 1).indexOf(delimiter);
    return found === -1 ? -1 : from + found;
  }

  split(): Piece[] {
    const { lexer } = this;
    for (let token = lexer.next(); token; token = lexer.next()) {
      if (this.takeDelimiterCommand(token)) continue;
      const end = this.delimiterIn(token);
      if (end === -1) {
        this.draft.add(token);
        continue;
      }
      const length = end - token.from;
      if (length > 0) this.draft.add({ ...token, to: end, key: token.key.slice(0, length) });
      lexer.at = end + this.delimiter.length;
      this.finish();
    }
    this.finish();
    return this.pieces;
  }
}

export function splitText(text: string, reading: Reading = {}): Piece[] {
  return new Splitter(text, reading).split();
}
