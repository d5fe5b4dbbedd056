import { createScanner, type JSONScanner } from "jsonc-parser";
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
} from "./types";

/** Where the object or list at `start` ends, or undefined if it goes on past the text. */
function endOfValue(text: string, start: number): number | undefined {
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    const character = text[at];
    if (character === '"')
      for (at++; at < text.length && text[at] !== '"'; at++) at += Number(text[at] === "\\");
    else if (character === "{" || character === "[") depth++;
    else if ((character === "}" || character === "]") && --depth === 0) return at + 1;
  }
  return undefined;
}

/** The value whose first token, which starts with `mark`, the scanner has just read. */
function fieldAt(scanner: JSONScanner, json: string, mark: string): Field {
  if (mark === '"') return scanner.getTokenValue();
  if (mark === "n") return null;
  const start = scanner.getTokenOffset();
  if (mark === "{" || mark === "[") {
    const end = endOfValue(json, start) ?? json.length;
    scanner.setPosition(end);
    return { type: "json", text: json.slice(start, end) };
  }
  const text = json.slice(start, scanner.getPosition());
  return { type: text === "true" || text === "false" ? "boolean" : "number", text };
}

/**
 * The members of a valid object or list, each as its own text. JSON.parse would round their
 * numbers.
 */
export function membersOf(json: string): [key: string, field: Field][] {
  const scanner = createScanner(json, true);
  const members: [string, Field][] = [];
  const next = (): string => {
    scanner.scan();
    return json[scanner.getTokenOffset()] ?? "]";
  };
  const isObject = next() === "{";
  for (let first = next(); first !== "}" && first !== "]"; first = next() === "," ? next() : "]") {
    const key = isObject ? scanner.getTokenValue() : "";
    const mark = isObject && next() ? next() : first;
    members.push([key, fieldAt(scanner, json, mark)]);
  }
  return members;
}

/** Takes one list of objects, or objects one after another as in NDJSON. */
class JsonSplitter {
  private readonly pending = new PendingText();
  private line = 1;
  private expects: "start" | "first" | "item" | "comma" | "stream" | "nothing" = "start";

  constructor(
    private readonly file: ImportFile,
    private readonly places: Map<string, number>,
    private readonly keys: string[],
    private readonly anyKeys: boolean,
  ) {}

  private fault(problem: string, line = this.line): Error {
    return fileError(
      this.file,
      line,
      problem,
      "It must be a JSON list of objects, or one object a line.",
      "Correct it there.",
    );
  }

  private toRecord(json: string): FileRecord {
    try {
      JSON.parse(json);
    } catch (error) {
      const position = Number(/position (\d+)/.exec((error as Error).message)?.[1] ?? 0);
      throw this.fault("it is not valid JSON.", this.line + lineBreaksIn(json.slice(0, position)));
    }
    const fields: Field[] = [];
    const members = membersOf(json);
    const seen = new Set<string>();
    for (const [key, field] of members) {
      if (seen.size === seen.add(key).size) throw this.fault(`the key "${key}" is there twice.`);
      if (this.anyKeys && this.keys.length === MAX_FIELDS && !this.places.has(key)) continue;
      const place = this.places.get(key) ?? this.keys.push(key) - 1;
      this.places.set(key, place);
      if (place >= MAX_FIELDS)
        throw this.fault(`the objects have more than ${MAX_FIELDS} different keys.`);
      fields[place] = field;
    }
    return { line: this.line, fields, members };
  }

  /** Steps over one of the list's own marks. */
  private takeMark(mark: string): void {
    const { expects } = this;
    if (mark === "[" && expects === "start") this.expects = "first";
    else if (mark === "," && expects === "comma") this.expects = "item";
    else if (mark === "]" && (expects === "comma" || expects === "first")) this.expects = "nothing";
    else throw this.fault(`"${mark}" is not expected here.`);
  }

  /**
   * Takes the space, mark or object at `at`, and gives where the next one starts. Undefined if it
   * goes on past the text.
   */
  private take(text: string, at: number, records: FileRecord[]): number | undefined {
    const character = text[at] ?? "";
    if (/\s/.test(character)) {
      if (character === "\n" || (character === "\r" && text[at + 1] !== "\n")) this.line++;
      return at + 1;
    }
    if (character !== "{" || this.expects === "comma" || this.expects === "nothing") {
      this.takeMark(character);
      return at + 1;
    }
    const end = endOfValue(text, at);
    if (end === undefined) return undefined;
    records.push(this.toRecord(text.slice(at, end)));
    this.line += lineBreaksIn(text.slice(at, end));
    this.expects = this.expects === "start" || this.expects === "stream" ? "stream" : "comma";
    return end;
  }

  push(chunk: string, isLast: boolean): FileRecord[] {
    const text = this.pending.add(chunk, isLast);
    if (text === undefined) return [];
    const records: FileRecord[] = [];
    // A final CR may be half of a CRLF.
    const end = !isLast && text.endsWith("\r") ? text.length - 1 : text.length;
    let at = 0;
    while (at < end) {
      const next = this.take(text, at, records);
      if (next === undefined) break;
      at = next;
    }
    this.pending.keep(text.slice(at));
    if (text.length - at > MAX_RECORD_LENGTH)
      throw this.fault(
        `an object is longer than ${MAX_RECORD_LENGTH / 1024 ** 2} million characters.`,
      );
    if (isLast && (at < text.length || ["first", "item", "comma"].includes(this.expects)))
      throw this.fault("it is cut short, or a bracket or quote is never closed.");
    return records;
  }
}

/**
 * With `anyKeys`, those past the limit are not refused, and are only among a record's `members`.
 */
export function jsonReader(
  file: ImportFile,
  text: Text,
  format: "json" | "ndjson",
  anyKeys: boolean,
): Reader {
  const places = new Map<string, number>();
  const keys: string[] = [];
  return {
    format,
    keys,
    notes: () => text.notes,
    async *read(onProgress) {
      const splitter = new JsonSplitter(file, places, keys, anyKeys);
      for await (const chunk of text.read(onProgress)) yield splitter.push(chunk, false);
      yield splitter.push("", true);
    },
  };
}
