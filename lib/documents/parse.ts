import type { DocumentValue, Value } from "../../contracts/documents";
import { CONSTRUCTORS } from "./constructors";
import { bareNumber, isValueError, READERS, regex, unwrap, ValueError } from "./scalars";
import { documentOf, scalar } from "./value";

/** MongoDB stores 100 levels, and Extended JSON's wrappers add two. */
const MAX_DEPTH = 120;
const BLANK = /(?:\s+|\/\/.*|\/\*[\s\S]*?\*\/)*/y;
const NUMBER = /[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?|Infinity|NaN)(?![\w$])/y;
const NAME = /[\p{L}\p{N}_$]+(?:\.[\p{L}\p{N}_$]+)*/uy;
const REGEX = /\/((?:[^\\/[\n]|\\.|\[(?:[^\\\]\n]|\\.)*\])+)\/(\w*)/y;
const ESCAPE = /\\(?:u\{([0-9a-f]{1,5}|10[0-9a-f]{4})\}|u([0-9a-f]{4})|x([0-9a-f]{2})|([\s\S]))/gi;
const ESCAPED: Record<string, string> = {
  n: "\n",
  r: "\r",
  t: "\t",
  b: "\b",
  f: "\f",
  v: "\v",
  0: "\0",
  "\\": "\\",
  "/": "/",
  "'": "'",
  '"': '"',
};

/** Reads the shell's literals and Extended JSON, which may be mixed. Nothing is evaluated. */
export class Scanner {
  at = 0;

  /**
   * `isCut` says that the text is only the start of a value: what is there is read, and the rest
   * left out.
   */
  constructor(
    readonly text: string,
    private readonly isCut = false,
  ) {}

  fail(message: string): never {
    throw new ValueError(message, this.at);
  }

  /** Skips blanks and comments, and gives the next character, or "" at the end. */
  peek(): string {
    const next = this.text.charAt(this.at);
    if (next > " " && next <= "~" && next !== "/") return next;
    BLANK.lastIndex = this.at;
    this.at += BLANK.exec(this.text)?.[0].length ?? 0;
    return this.text.charAt(this.at);
  }

  take(character: string): boolean {
    const found = this.peek() === character;
    if (found) this.at++;
    return found;
  }

  expect(character: string): void {
    if (!this.take(character)) this.fail(`Expected ${character} here.`);
  }

  /** `pattern` must be sticky. */
  match(pattern: RegExp): RegExpExecArray | null {
    this.peek();
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text);
    if (found) this.at = pattern.lastIndex;
    return found;
  }

  /** Items with commas between them, up to and including `close`. */
  list<T>(close: string, item: () => T): T[] {
    const items: T[] = [];
    try {
      while (!this.take(close)) {
        items.push(item());
        if (!this.take(",") && this.peek() !== close)
          this.fail(`Expected a comma or ${close} here.`);
      }
    } catch (error) {
      if (!this.isCut || !isValueError(error)) throw error;
      this.at = this.text.length;
    }
    return items;
  }

  value(depth = 0): Value {
    const next = this.peek();
    const start = this.at;
    if (depth > MAX_DEPTH) this.fail("The value is nested more than 100 levels deep.");
    try {
      if (this.take("{")) return unwrap(this.fields(depth), () => this.text.slice(start, this.at));
      if (this.take("["))
        return { type: "array", items: this.list("]", () => this.value(depth + 1)) };
      if (next === '"' || next === "'") return READERS.string(this.string());
      const number = this.match(NUMBER);
      if (number) return bareNumber(number[0]);
      const [, pattern, options = ""] = this.match(REGEX) ?? [];
      return pattern ? regex(pattern, options) : this.named(depth);
    } catch (error) {
      if (isValueError(error)) error.at ||= start;
      throw error;
    }
  }

  private string(): string {
    const quote = this.peek();
    let end = this.at + 1;
    while (end < this.text.length && this.text[end] !== quote)
      end += this.text[end] === "\\" ? 2 : 1;
    if (end >= this.text.length && !this.isCut) this.fail("The text has no closing quote.");
    const text = this.text
      .slice(this.at + 1, end)
      .replace(ESCAPE, (all, wide, unit, byte, plain: string | undefined) => {
        if (plain === undefined)
          return String.fromCodePoint(Number.parseInt(wide ?? unit ?? byte, 16));
        // JavaScript would drop the backslash in silence, and "\d" would look for a d.
        return (
          ESCAPED[plain] ??
          (this.isCut ? "" : this.fail(`${all} is no escape. Write a backslash as \\\\.`))
        );
      });
    this.at = end + 1;
    return this.isCut ? text.toWellFormed() : text;
  }

  private fields(depth: number): DocumentValue["fields"] {
    const seen = new Set<string>();
    return this.list("}", () => {
      const name = /["']/.test(this.peek())
        ? this.string()
        : (this.match(NAME)?.[0] ?? this.fail("Expected a field's name here."));
      if (name.includes("\0") || !name.isWellFormed())
        this.fail("A field's name must be valid Unicode, without NUL.");
      if (seen.size === seen.add(name).size) this.fail(`The field "${name}" is given twice.`);
      this.expect(":");
      return [name, this.value(depth + 1)];
    });
  }

  private named(depth: number): Value {
    this.match(/new\s/y);
    const name = this.match(NAME)?.[0] ?? this.fail("Expected a value here.");
    if (name === "true" || name === "false") return scalar("bool", name);
    if (name === "null") return scalar("null");
    const [arity, construct] = CONSTRUCTORS.get(name) ?? [];
    if (arity === undefined || !construct)
      throw new ValueError(`"${name}" is not a value. Text needs quotes, and code is never run.`);
    this.expect("(");
    const args = this.list(")", () => this.value(depth + 1));
    if (args.length > arity) throw new ValueError(`${name} takes ${arity} arguments at most.`);
    return construct(args);
  }
}

/** Throws a ValueError. */
export function parseValue(text: string): Value {
  const scanner = new Scanner(text);
  const value = scanner.value();
  return scanner.peek() === "" ? value : scanner.fail("There is more after the value.");
}

/** Blank text is the empty document. */
export function parseDocument(text: string): DocumentValue {
  const value = text.trim() ? parseValue(text) : documentOf([]);
  if (value.type === "object") return value;
  throw new ValueError("Expected a document, such as { name: 'Ada' }.");
}

/** For showing a cell, which may be cut short. Never for writing. */
export function parseShown(text: string): Value {
  try {
    return new Scanner(text, true).value();
  } catch {
    return scalar("legacy", text);
  }
}
