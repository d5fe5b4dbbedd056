import { open } from "node:fs/promises";
import { extname } from "node:path";
import { StudioError, systemCodeOf } from "../../errors";
import { CsvParser, csvReader, type Dialect } from "./csv";
import { openText } from "./decode";
import { findHeader, HEAD_RECORDS, widthOf } from "./headings";
import { jsonReader } from "./json";
import {
  type FileRecord,
  fileError,
  type ImportFile,
  type ImportOptions,
  MAX_FILE_BYTES,
  question,
  type Reader,
  textOf,
  tooLargeError,
} from "./types";

export const FILE_LIMIT = `A file may be up to ${MAX_FILE_BYTES / 1024 ** 3} GB.`;

const DELIMITERS = [",", ";", "\t", "|"];
const SAMPLE_LENGTH = 200_000;
const UNREADABLE: [start: string, what: string][] = [
  ["d0cf11e0", "an old xls workbook, or one with a password"],
  ["1f8b", "compressed with gzip"],
  ["25504446", "a PDF"],
];

async function readStart(file: ImportFile): Promise<Buffer> {
  const handle = await open(file.path).catch((error: unknown) => {
    throw new StudioError({
      code: "not_found",
      message: `Cannot read ${file.name}.`,
      why: `The system answered ${systemCodeOf(error)}.`,
      fix: "Check its path and its permissions.",
    });
  });
  try {
    const stats = await handle.stat();
    if (!stats.isFile())
      throw fileError(
        file,
        undefined,
        "it is not a file.",
        "It may be a folder.",
        "Name a file, or - for standard input.",
      );
    if (stats.size > MAX_FILE_BYTES) throw tooLargeError(file, FILE_LIMIT);
    const { buffer, bytesRead } = await handle.read(Buffer.alloc(8));
    return buffer.subarray(0, bytesRead);
  } finally {
    await handle.close();
  }
}

export async function headOf(reader: Reader): Promise<FileRecord[]> {
  const head: FileRecord[] = [];
  for await (const records of reader.read()) {
    head.push(...records.filter((record) => widthOf(record) > 0).slice(0, HEAD_RECORDS));
    if (head.length >= HEAD_RECORDS) break;
  }
  return head.slice(0, HEAD_RECORDS);
}

/** The one under which the header names most columns, and then the one that gives rows of the header's width. */
function detectDialect(
  file: ImportFile,
  sample: string,
  delimiters: string[],
  names: string[],
  hasHeader: boolean,
): Dialect {
  const judged = delimiters.map((delimiter) => {
    const records: FileRecord[] = [];
    try {
      new CsvParser(file, { delimiter, padded: false }).push(sample, sample.length < SAMPLE_LENGTH, records);
    } catch {
      // A wrong delimiter misplaces the quotes. If it is the right one, the real reading reports the fault.
    }
    const head = records.filter((record) => widthOf(record) > 0).slice(0, HEAD_RECORDS);
    const { record, matches = 0 } = (hasHeader ? findHeader(head, names) : { record: head[0] }) ?? {};
    const width = record?.fields.length ?? 0;
    const rows = head.filter(({ line }) => line > (record?.line ?? 0));
    const regular = rows.filter(({ fields }) => fields.length === width).length / (rows.length || 1);
    const later = record?.fields.slice(1).map((field) => textOf(field) ?? "") ?? [];
    const padded =
      hasHeader && later.length > 0 && later.every((heading) => heading.startsWith(" ") && !names.includes(heading));
    return {
      delimiter,
      padded,
      score: matches * 100 + (width > 1 || matches ? 10 : 0) + regular * 5 + Math.min(width, 999) / 1000,
    };
  });
  return judged.reduce((best, other) => (other.score > best.score ? other : best));
}

async function chooseSheet(file: ImportFile, wanted: string | undefined, names: string[]): Promise<Reader> {
  const all = await (await import("./xlsx")).sheetReaders(file);
  const named =
    all.find(({ sheet }) => sheet === wanted) ?? (wanted === undefined && all.length === 1 ? all[0] : undefined);
  if (named) return named;
  const judged = [];
  for (const reader of all)
    judged.push({ reader, matches: findHeader(await headOf(reader).catch(() => []), names)?.matches ?? -1 });
  const most = Math.max(...judged.map(({ matches }) => matches));
  const [only, another] = judged.filter(({ matches }) => matches === most);
  if (only && !another && wanted === undefined)
    return { ...only.reader, notes: [`Of its ${all.length} sheets, "${only.reader.sheet}" is read (--sheet).`] };
  const answers = all.map(({ sheet = "" }) => ({ value: sheet, label: sheet }));
  const why = wanted === undefined ? "Several of them fit the table equally well." : `It has none named "${wanted}".`;
  throw question(`${file.name}: which sheet is it?`, why, { option: "sheet", answers });
}

/** The format goes by the content, since names lie. `names` are the headings to look for. */
export async function openFile(
  file: ImportFile,
  options: ImportOptions,
  names: string[],
  anyKeys = false,
): Promise<Reader> {
  const start = await readStart(file);
  const [, what] = UNREADABLE.find(([signature]) => start.toString("hex").startsWith(signature)) ?? [];
  if (what)
    throw fileError(
      file,
      undefined,
      `it is ${what}.`,
      "CSV, TSV, JSON, NDJSON and xlsx can be imported.",
      "Save it as one of those.",
    );
  if (options.format === "xlsx" || start.toString("hex").startsWith("504b0304"))
    return chooseSheet(file, options.sheet, names);

  const text = await openText(file, start, options.encoding);
  let sample = "";
  for await (const chunk of text.read()) {
    sample += chunk;
    if (sample.length >= SAMPLE_LENGTH) break;
  }
  const extension = extname(file.name).toLowerCase();
  // An empty list is "[]". Nothing at all is what a failed export leaves.
  if (!sample.trim() && (options.format ?? extension.slice(1)) === "json")
    throw fileError(file, undefined, "it is empty.", "Whatever wrote it may have failed.", "Export it again.");
  const looksLikeJson = /^\.(nd)?jsonl?$/.test(extension) || /^\s*(\{\s*["}]|\[\s*[{\]])/.test(sample);
  if (options.format ? options.format.endsWith("json") : looksLikeJson)
    return jsonReader(file, text, /^\s*\[/.test(sample) ? "json" : "ndjson", anyKeys);
  // Excel's own hint. As a line above the header, it is then passed over like a title.
  const named = options.delimiter ?? (options.format === "tsv" ? "\t" : /^"?sep=(.)"?\s*[\r\n]/i.exec(sample)?.[1]);
  const candidates = named ? [named] : extension === ".tsv" ? ["\t", ...DELIMITERS] : DELIMITERS;
  return csvReader(file, text, detectDialect(file, sample, candidates, names, options.header));
}
