import { posix } from "node:path";
import {
  type Field,
  type FileRecord,
  fileError,
  type ImportFile,
  MAX_FIELDS,
  MAX_FILE_BYTES,
  type Reader,
} from "./types";
import { readPart, streamPart, type XmlEvents } from "./xlsx-archive";

interface Workbook {
  sheets: { name: string; path: string }[];
  strings: string[];
  /** By a cell's style: how its number is shown. */
  formats: string[];
  startsIn1904: boolean;
}

/** These parts are held in memory. */
const MAX_TABLE_BYTES = 128 * 1024 ** 2;
const DAY_MS = 86_400_000;
/** A spreadsheet shows 15 digits. Any more are the float's noise. */
const DIGITS = 15;

const isBuiltInDate = (id: number): boolean =>
  (id >= 14 && id <= 17) || id === 22 || (id >= 27 && id <= 36) || (id >= 50 && id <= 58);
const builtInFormat = (id: number): string =>
  isBuiltInDate(id) ? "yyyy" : id === 46 ? "[h]" : (id >= 18 && id <= 21) || id === 45 || id === 47 ? "hh" : "";

/** Excel writes what XML cannot hold as _x000D_. */
const unescaped = (text: string): string =>
  text.replace(/_x([\da-f]{4})_/gi, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)));

/** Gathers a cell's or a shared string's text, without its formula and its pronunciation guide. */
class Gatherer {
  text: string | undefined;
  private inValue = false;
  private inGuide = false;

  readonly events = {
    open: (name: string): void => {
      this.inGuide ||= name === "rPh";
      this.inValue = (name === "t" || name === "v") && !this.inGuide;
      if (this.inValue) this.text ??= "";
    },
    text: (text: string): void => {
      if (this.inValue) this.text += text;
    },
    close: (name: string): void => {
      this.inValue = false;
      this.inGuide &&= name !== "rPh";
    },
  };

  take(): string | undefined {
    const { text } = this;
    this.text = undefined;
    return text;
  }
}

async function readWorkbook(file: ImportFile): Promise<Workbook> {
  const book: Workbook = { sheets: [], strings: [], formats: [], startsIn1904: false };
  const read = (path: string, events: XmlEvents): Promise<void> => readPart(file, path, MAX_TABLE_BYTES, events);
  const paths = new Map<string | undefined, string>();
  await read("xl/_rels/workbook.xml.rels", {
    open(_, { Id, Type = "", Target = "" }) {
      for (const key of [Id, posix.basename(Type)]) paths.set(key, posix.resolve("/xl", Target).slice(1));
    },
  });
  await read("xl/workbook.xml", {
    open(name, attributes) {
      if (name === "workbookPr") book.startsIn1904 = /^(1|true)$/.test(attributes.date1904 ?? "");
      const path = name === "sheet" && paths.get(Object.entries(attributes).find(([key]) => key.endsWith(":id"))?.[1]);
      if (path) book.sheets.push({ name: attributes.name ?? "", path });
    },
  });
  const custom = new Map<string | undefined, string>();
  let inCellStyles = false;
  await read(paths.get("styles") ?? "xl/styles.xml", {
    open(name, { numFmtId, formatCode = "" }) {
      // Without its quoted words, escaped characters, colours and locales.
      if (name === "numFmt" && !custom.has(numFmtId))
        custom.set(numFmtId, formatCode.replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|General/gi, ""));
      if (name === "xf" && inCellStyles) book.formats.push(custom.get(numFmtId) ?? builtInFormat(Number(numFmtId)));
      inCellStyles ||= name === "cellXfs";
    },
    close(name) {
      inCellStyles &&= name !== "cellXfs";
    },
  });
  const gatherer = new Gatherer();
  await read(paths.get("sharedStrings") ?? "xl/sharedStrings.xml", {
    ...gatherer.events,
    close(name) {
      gatherer.events.close(name);
      if (name === "si") book.strings.push(unescaped(gatherer.take() ?? ""));
    },
  });
  return book;
}

/** A date is a count of days that is only shown as a date. The 1900 calendar has a 29 February that never was. */
function numberField(stored: string, format: string, startsIn1904: boolean): Field {
  const value = Number(stored);
  if (/[ymdhs]/i.test(format) && Math.abs(value) < 3e6) {
    const days = value - (startsIn1904 ? 24_107 : value < 60 ? 25_568 : 25_569);
    const [date = "", time = ""] = new Date(Math.round(days * DAY_MS))
      .toISOString()
      .replace(/(\.000)?Z$/, "")
      .split("T");
    if (/[yd]/i.test(format) || !/[hs]/i.test(format))
      return { type: "date", text: time === "00:00:00" ? date : `${date} ${time}` };
    return `${String(Math.floor(Math.round(value * DAY_MS) / 3_600_000)).padStart(2, "0")}${time.slice(2)}`;
  }
  // Digits alone are the writer's own, and may be more than a float holds.
  const text = /^-?\d+$/.test(stored) || !Number.isFinite(value) ? stored : String(Number(value.toPrecision(DIGITS)));
  return {
    type: "number",
    text: /^0{2,}$/.test(format) && /^\d+$/.test(text) ? text.padStart(format.length, "0") : text,
  };
}

function columnOf(reference: string): number {
  return [...reference.replace(/\d+$/, "")].reduce((sum, letter) => sum * 26 + letter.charCodeAt(0) - 64, 0) - 1;
}

async function* readSheet(
  file: ImportFile,
  book: Workbook,
  path: string,
  onProgress?: (share: number) => void,
): AsyncIterable<FileRecord[]> {
  const records: FileRecord[] = [];
  const gatherer = new Gatherer();
  let record: FileRecord = { line: 0, fields: [] };
  let cell = { column: -1, type: "", style: 0, hasFormula: false };

  function fieldOf(text: string | undefined): Field {
    const fault = (problem: string): Error =>
      fileError(
        file,
        record.line,
        `the cell in column ${cell.column + 1} ${problem}.`,
        "It holds no value to import.",
        "Open the workbook, mend the cell if need be, and save it again.",
      );
    if (cell.type === "e") throw fault(`shows the error "${text}"`);
    if (!text && cell.hasFormula && cell.type !== "str") throw fault("has a formula that was never calculated");
    if (!text) return null;
    if (cell.type === "s") return book.strings[Number(text)] || null;
    if (cell.type === "b") return { type: "boolean", text: String(text === "1") };
    if (cell.type === "d") return { type: "date", text };
    return cell.type === "n" ? numberField(text, book.formats[cell.style] ?? "", book.startsIn1904) : unescaped(text);
  }

  const events: XmlEvents = {
    text: gatherer.events.text,
    open(name, { r, t = "n", s }) {
      gatherer.events.open(name);
      if (name === "row") [record, cell.column] = [{ line: Number(r) || record.line + 1, fields: [] }, -1];
      if (name === "c")
        cell = { column: r ? columnOf(r) : cell.column + 1, type: t, style: Number(s ?? 0), hasFormula: false };
      cell.hasFormula ||= name === "f";
    },
    close(name) {
      gatherer.events.close(name);
      if (name === "row") records.push(record);
      const field = name === "c" ? fieldOf(gatherer.take()) : null;
      if (field === null) return;
      if (cell.column >= MAX_FIELDS)
        throw fileError(
          file,
          record.line,
          "it has too many columns.",
          `A sheet may have up to ${MAX_FIELDS}.`,
          "Remove the others.",
        );
      while (record.fields.length < cell.column) record.fields.push(null);
      record.fields[cell.column] = field;
    },
  };
  for await (const share of streamPart(file, path, MAX_FILE_BYTES, events)) {
    onProgress?.(share);
    yield records.splice(0);
  }
}

/** One reader a sheet. */
export async function sheetReaders(file: ImportFile): Promise<Reader[]> {
  const book = await readWorkbook(file);
  if (book.sheets.length === 0)
    throw fileError(
      file,
      undefined,
      "it is a zip archive, but no xlsx workbook.",
      "It holds no sheet in that format.",
      "Unpack it, or save it as xlsx or CSV.",
    );
  return book.sheets.map(({ name, path }) => ({
    format: "xlsx",
    sheet: name,
    notes: [],
    read: (onProgress) => readSheet(file, book, path, onProgress),
  }));
}
