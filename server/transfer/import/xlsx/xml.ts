import { TextDecoder } from "node:util";
import { Parser } from "htmlparser2";
import { detectEncoding } from "../../../base/text-file";
import { MAX_RECORD_LENGTH } from "../types";

export type Attributes = Record<string, string>;

/** Names come without their prefix. */
export interface XmlEvents {
  open?(name: string, attributes: Attributes, parent: string): void;
  text?(text: string, parent: string): void;
  close?(name: string): void;
}

/**
 * These wrap what a program without extensions is to read. Their sibling, Choice, is for the
 * others.
 */
const WRAPPERS = new Set(["AlternateContent", "Fallback"]);

/** A workbook needs about ten levels. The parser takes time by the square of the depth. */
const MAX_DEPTH = 200;

export const isTrue = (attribute: string | undefined): boolean =>
  attribute === "1" || attribute === "true";

/** Excel writes what XML cannot hold as _x000D_. */
export function unescaped(text: string): string {
  return text.replace(/_x([\da-fA-F]{4})_/g, (_, code: string) =>
    String.fromCharCode(Number.parseInt(code, 16)),
  );
}

/**
 * Reports only the elements in the root's namespace, and none inside an extension list. Extensions
 * reuse names such as workbookPr and f with other meanings.
 */
export class XmlReader {
  private readonly parser = new Parser(
    {
      onopentag: (name, attributes) => this.open(name, attributes),
      ontext: (text) => this.skipped === 0 && this.events.text?.(text, this.path.at(-1) ?? ""),
      onclosetag: (name) => this.close(name),
    },
    { xmlMode: true },
  );
  private decoder: TextDecoder | undefined;
  private endedInReturn = false;
  private root: { declaration: string; attributes: Attributes } | undefined;
  private readonly path: string[] = [];
  /** How deep it is inside an element that is passed over. */
  private skipped = 0;
  private depth = 0;
  /** The parser holds a tag, a comment or a text in memory until it ends. */
  private sinceElement = 0;

  constructor(private readonly events: XmlEvents) {}

  get isWhole(): boolean {
    return this.path.length === 0;
  }

  write(chunk: Buffer): void {
    this.decoder ??= new TextDecoder(detectEncoding(chunk), { fatal: true });
    const text = this.decoder.decode(chunk, { stream: true });
    const start = this.endedInReturn && text.startsWith("\n") ? 1 : 0;
    this.endedInReturn = text.endsWith("\r");
    if (this.sinceElement > MAX_RECORD_LENGTH) throw new Error("a text or a tag in it is too long");
    this.sinceElement += text.length;
    // XML reads every line ending as LF, which this parser leaves undone.
    this.parser.write(text.slice(start).replace(/\r\n?/g, "\n"));
  }

  private isOwn(prefix: string, attributes: Attributes): boolean {
    const declaration = prefix ? `xmlns:${prefix}` : "xmlns";
    this.root ??= { declaration, attributes };
    const namespace = attributes[declaration] ?? this.root.attributes[declaration];
    if (!namespace) return !prefix || declaration === this.root.declaration;
    return namespace === this.root.attributes[this.root.declaration];
  }

  private open(qualified: string, attributes: Attributes): void {
    this.sinceElement = 0;
    if (++this.depth > MAX_DEPTH) throw new Error("its XML is nested too deeply");
    const colon = qualified.indexOf(":");
    const name = qualified.slice(colon + 1);
    if (this.skipped === 0 && WRAPPERS.has(name)) return;
    if (
      this.skipped > 0 ||
      name === "extLst" ||
      !this.isOwn(qualified.slice(0, Math.max(0, colon)), attributes)
    ) {
      this.skipped++;
      return;
    }
    this.events.open?.(name, attributes, this.path.at(-1) ?? "");
    this.path.push(name);
  }

  private close(qualified: string): void {
    this.depth--;
    if (this.skipped > 0) {
      this.skipped--;
      return;
    }
    if (WRAPPERS.has(qualified.slice(qualified.indexOf(":") + 1))) return;
    const name = this.path.pop() ?? "";
    this.events.close?.(name);
  }
}

/** Gathers the runs of a shared or inline string, without its pronunciation guide. */
export class RichText {
  private runs: string[] = [];
  private inRun = false;

  open(name: string, parent: string): void {
    this.inRun = name === "t" && parent !== "rPh";
    if (this.inRun) this.runs.push("");
  }

  text(text: string, parent: string): void {
    if (this.inRun && parent === "t") this.runs[this.runs.length - 1] += text;
  }

  /** Undefined when there was no text element. */
  take(): string | undefined {
    if (this.runs.length === 0) return undefined;
    return this.runs.splice(0).map(unescaped).join("");
  }
}
