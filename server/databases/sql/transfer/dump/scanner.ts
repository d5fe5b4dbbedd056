import { type DumpRules, isSign, isWord, type Token } from "./rules";

const WORD = /[\w$\u0080-\uffff]+/y;
const NUMBER = /(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?(?![\w$\u0080-\uffff])/iy;
const SPACE = /[ \t\r\n\f\v]+/y;
const DELIMITER_COMMAND = /delimiter[ \t]+(\S+)/iy;
/** The scanner looks at most this far past a token's start or end to tell what the token is. */
const LOOKAHEAD = 64;

function matchAt(pattern: RegExp | undefined, text: string, at: number): string | undefined {
  if (!pattern) return undefined;
  pattern.lastIndex = at;
  return pattern.exec(text)?.[0];
}

function hexOfBits(bits: string): string {
  return BigInt(`0b0${bits}`)
    .toString(16)
    .padStart(2 * Math.ceil(bits.length / 8), "0");
}

/** What stands at some place. Without `end`, it is never closed. */
interface Piece {
  end: number | undefined;
  kind?: Token["kind"] | "end" | "delimiter" | "code-start" | "code-end";
  text?: string;
}

/** Cuts a dump into statements of tokens as it arrives. */
export class Scanner {
  line = 1;
  private text = "";
  private tokens: Token[] = [];
  private scanned = 0;
  private delimiter = ";";
  private isInCodeComment = false;

  constructor(private readonly rules: DumpRules) {}

  /** The characters of the statement that has not ended yet. */
  get openLength(): number {
    return this.scanned + this.text.length;
  }

  /** After the last piece: a quote or a comment was never closed. */
  get isCutShort(): boolean {
    return this.text !== "" || this.isInCodeComment;
  }

  private quoted(at: number, kind: "name" | "string"): Piece {
    const { text } = this;
    const mark = text[at] === "[" ? "]" : (text[at] as string);
    const decode = kind === "string" ? this.rules.unescape : undefined;
    let value = "";
    let from = at + 1;
    for (let end = from; end < text.length; end++) {
      const isEscape = decode !== undefined && text[end] === "\\";
      if (!isEscape && text[end] !== mark) continue;
      value += text.slice(from, end);
      if (!isEscape && text[end + 1] !== mark) return { end: end + 1, kind, text: value };
      end++;
      value += isEscape ? decode(text[end] ?? "") : mark;
      from = end + 1;
    }
    return { end: undefined };
  }

  private comment(at: number): Piece | undefined {
    const { text, rules } = this;
    const isDashes =
      text.startsWith("--", at) && (!rules.hasHashComments || (text[at + 2] ?? "") <= " ");
    if (isDashes || (rules.hasHashComments && text[at] === "#")) {
      const end = text.indexOf("\n", at);
      return { end: end === -1 ? text.length : end };
    }
    if (this.isInCodeComment && text.startsWith("*/", at)) return { end: at + 2, kind: "code-end" };
    if (!text.startsWith("/*", at)) return undefined;
    const start = matchAt(rules.codeComment, text, at);
    if (start) return { end: at + start.length, kind: "code-start" };
    const end = text.indexOf("*/", at + 2);
    return { end: end === -1 ? undefined : end + 2 };
  }

  /** `X'1F'`, or `b'101'`. */
  private byteString(letter: string, at: number): Piece {
    const { end, text = "" } = this.quoted(at + 1, "string");
    if (/x/i.test(letter) && text.length % 2 === 0 && !/[^\da-f]/i.test(text))
      return { end, kind: "bytes", text };
    if (/b/i.test(letter) && this.rules.hasByteNumbers && /^[01]{1,64}$/.test(text))
      return { end, kind: "bytes", text: hexOfBits(text) };
    return { end, kind: "sign", text: letter };
  }

  private word(whole: string, at: number): Piece {
    if (/^[xb]$/i.test(whole) && this.text[at + 1] === "'") return this.byteString(whole, at);
    // A delimiter such as $$ may follow a word without a space.
    const word = whole.split(this.delimiter)[0] as string;
    const end = at + word.length;
    if (!word.startsWith("0x") || word.length === 2 || /[^\da-f]/i.test(word.slice(2)))
      return { end, kind: "word", text: word };
    if (!this.rules.hasByteNumbers)
      return { end, kind: "number", text: String(BigInt.asIntN(64, BigInt(word))) };
    return { end, kind: "bytes", text: (word.length % 2 ? "0" : "") + word.slice(2) };
  }

  private pieceAt(at: number): Piece {
    const { text, rules } = this;
    const first = text[at] as string;
    const space = matchAt(SPACE, text, at);
    if (space) return { end: at + space.length };
    if (rules.stringQuotes.includes(first)) return this.quoted(at, "string");
    if (rules.nameQuotes.includes(first)) return this.quoted(at, "name");
    if (text.startsWith(this.delimiter, at))
      return { end: at + this.delimiter.length, kind: "end" };
    const comment = this.comment(at);
    if (comment) return comment;
    const number = matchAt(NUMBER, text, at);
    if (number) return { end: at + number.length, kind: "number", text: number };
    const mayBeCommand = rules.hasDelimiterCommand && this.tokens.length === 0;
    const command = mayBeCommand && matchAt(DELIMITER_COMMAND, text, at);
    if (command)
      return { end: at + command.length, kind: "delimiter", text: command.split(/\s/).at(-1) };
    const word = matchAt(WORD, text, at);
    return word ? this.word(word, at) : { end: at + 1, kind: "sign", text: first };
  }

  private isInTriggerBody(): boolean {
    const { tokens, rules } = this;
    if (!rules.hasTriggerBodies || !isWord(tokens[0], "CREATE")) return false;
    const noun = tokens[isWord(tokens[1], "TEMP", "TEMPORARY") ? 2 : 1];
    return isWord(noun, "TRIGGER") && !(isWord(tokens.at(-1), "END") && isSign(tokens.at(-2), ";"));
  }

  private endStatement(statements: Token[][]): void {
    if (this.tokens.length > 0) statements.push(this.tokens);
    this.tokens = [];
    this.scanned = 0;
  }

  private take({ kind, text = "" }: Piece, statements: Token[][]): void {
    const { line } = this;
    if (kind === "code-start" || kind === "code-end") this.isInCodeComment = kind === "code-start";
    else if (kind === "delimiter") this.delimiter = text;
    else if (kind === "end" && this.isInTriggerBody())
      this.tokens.push({ kind: "sign", text: ";", line });
    else if (kind === "end") this.endStatement(statements);
    else if (kind) this.tokens.push({ kind, text, line });
  }

  /** Gives the statements that this text completes. */
  push(more: string, isLast = false): Token[][] {
    this.text += more;
    const { text } = this;
    const limit = isLast ? text.length : text.length - LOOKAHEAD;
    const statements: Token[][] = [];
    let at = 0;
    let newline = text.indexOf("\n");
    while (at < limit) {
      const piece = this.pieceAt(at);
      if (piece.end === undefined || piece.end > limit) break;
      if (this.tokens.length > 0) this.scanned += piece.end - at;
      this.take(piece, statements);
      at = piece.end;
      for (; newline !== -1 && newline < at; newline = text.indexOf("\n", newline + 1)) this.line++;
    }
    this.text = text.slice(at);
    if (isLast && !this.isCutShort) this.endStatement(statements);
    return statements;
  }
}
