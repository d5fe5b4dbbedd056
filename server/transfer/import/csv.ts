import { option, phrase } from "../../../lib/phrases";
import { lineBreaksIn } from "../../base/text-file";
import type { Text } from "./decode";
import { PendingText } from "./pending-text";
import {
  type Field,
  type FileRecord,
  fileError,
  type ImportFile,
  MAX_FIELDS,
  MAX_RECORD_LENGTH,
  type Reader,
  tooWideError,
} from "./types";

export interface Dialect {
  delimiter: string;
  /** A space follows each delimiter, as when typed by hand. */
  padded: boolean;
}

const QUOTE = 34;
const CR = 13;
const LF = 10;
const SPACE = 32;
const LINE_BREAK = /[\r\n]/;

/** The collector copies whatever is still in use, so a few records at a time are cheaper than many. */
const BATCH_LENGTH = 32 * 1024;

function unquotedEnd(text: string, start: number, delimiter: number): number {
  const { length } = text;
  for (let at = start; at < length; at++) {
    const code = text.charCodeAt(at);
    if (code === delimiter || (code <= CR && (code === LF || code === CR))) return at;
  }
  return length;
}

/**
 * Not csv-parse, which tells `""` from an empty field only through a callback for every field, and
 * counts a quoted CRLF as two lines.
 */
export class CsvParser {
  private readonly pending = new PendingText();
  private line = 1;
  /** The line breaks inside the fields of the record that is being read. */
  private quotedBreaks = 0;
  private readonly delimiter: number;

  constructor(
    private readonly file: ImportFile,
    private readonly dialect: Dialect,
    private readonly maxFields = MAX_FIELDS,
  ) {
    this.delimiter = dialect.delimiter.charCodeAt(0);
  }

  private isBoundary(code: number): boolean {
    return code === this.delimiter || code === CR || code === LF || Number.isNaN(code);
  }

  /**
   * Undefined when the field goes on past the text. Null when its quotes turn out to be part of it.
   */
  private quoted(
    text: string,
    start: number,
    isLast: boolean,
  ): [value: string, end: number] | undefined | null {
    let value = "";
    let from = start + 1;
    let close = text.indexOf('"', from);
    while (close !== -1 && text.charCodeAt(close + 1) === QUOTE) {
      value += text.slice(from, close + 1);
      from = close + 2;
      close = text.indexOf('"', from);
    }
    // Tab-separated files often quote nothing.
    const isTabbed = this.dialect.delimiter === "\t";
    if (close === -1) {
      if (!isLast) return undefined;
      throw fileError(
        this.file,
        this.line,
        "a quote is never closed.",
        "The file is cut short, or a value starts with a stray quote.",
        'Close it, or double it ("") inside a quoted value.',
      );
    }
    let end = close + 1;
    while (!isTabbed && text.charCodeAt(end) === SPACE && this.delimiter !== SPACE) end++;
    if (this.isBoundary(text.charCodeAt(end))) return [value + text.slice(from, close), end];
    if (isTabbed) return null;
    throw fileError(
      this.file,
      this.line,
      `text follows a closing quote: ${text
        .slice(Math.max(start, close - 20), close + 20)
        .split(/[\r\n]/)
        .at(-1)}`,
      "A quote inside a quoted value must be doubled.",
      phrase`Write it as "", or name the right ${option("delimiter")}.`,
    );
  }

  /** Adds the field, and gives where it ends. Undefined if it is not yet whole. */
  private field(text: string, from: number, isLast: boolean, fields: Field[]): number | undefined {
    const { padded } = this.dialect;
    let start = from;
    while (padded && text.charCodeAt(start) === SPACE) start++;
    const quoted = text.charCodeAt(start) === QUOTE ? this.quoted(text, start, isLast) : null;
    if (quoted === undefined) return undefined;
    if (quoted) {
      fields.push(quoted[0]);
      if (LINE_BREAK.test(quoted[0])) this.quotedBreaks += lineBreaksIn(quoted[0]);
      return quoted[1];
    }
    const end = unquotedEnd(text, start, this.delimiter);
    const value = text.slice(start, end);
    fields.push((padded ? value.trimEnd() : value) || null);
    return end;
  }

  /** Gives where the next record starts, or undefined if this one is not yet whole. */
  private record(
    text: string,
    start: number,
    isLast: boolean,
    records: FileRecord[],
  ): number | undefined {
    const fields: Field[] = [];
    this.quotedBreaks = 0;
    let end = this.field(text, start, isLast, fields);
    while (end !== undefined) {
      if (fields.length > this.maxFields)
        throw tooWideError(
          this.file,
          this.line,
          phrase`Remove the columns that you do not need, or name the right ${option("delimiter")}.`,
        );
      if (text.charCodeAt(end) !== this.delimiter) break;
      end = this.field(text, end + 1, isLast, fields);
    }
    if (end === undefined) return undefined;
    const endsInCr = text.charCodeAt(end) === CR;
    // A final CR may be half of a CRLF.
    if (!isLast && end >= text.length - (endsInCr ? 1 : 0)) return undefined;
    records.push({ line: this.line, fields });
    this.line += 1 + this.quotedBreaks;
    return end + (endsInCr && text.charCodeAt(end + 1) === LF ? 2 : 1);
  }

  /** Adds the records that the text completes, also those before a fault. */
  push(chunk: string, isLast: boolean, records: FileRecord[]): void {
    const pending = this.pending.add(chunk, isLast);
    if (pending === undefined) return;
    // Old DOS programs end a file with Ctrl-Z.
    const text = isLast ? pending.replace(/(^|[\r\n])\cZ$/, "$1") : pending;
    let start = 0;
    while (start < text.length) {
      const next = this.record(text, start, isLast, records);
      if (next === undefined) break;
      start = next;
    }
    this.pending.keep(text.slice(start));
    if (text.length - start > MAX_RECORD_LENGTH)
      throw fileError(
        this.file,
        this.line,
        "the row is too long.",
        `A row may have up to ${MAX_RECORD_LENGTH / 1024 ** 2} million characters. A quote may never be closed.`,
        "Look for a stray quote on that line.",
      );
  }
}

export function csvReader(file: ImportFile, text: Text, dialect: Dialect): Reader {
  return {
    format: dialect.delimiter === "\t" ? "tsv" : "csv",
    delimiter: dialect.delimiter,
    notes: () => text.notes,
    async *read(onProgress) {
      const parser = new CsvParser(file, dialect);
      const parse = (chunk: string, isLast: boolean): FileRecord[] => {
        const records: FileRecord[] = [];
        parser.push(chunk, isLast, records);
        return records;
      };
      for await (const chunk of text.read(onProgress))
        for (let at = 0; at < chunk.length; at += BATCH_LENGTH)
          yield parse(chunk.slice(at, at + BATCH_LENGTH), false);
      yield parse("", true);
    },
  };
}
