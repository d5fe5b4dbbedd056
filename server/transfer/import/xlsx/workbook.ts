import { posix } from "node:path";
import { formatCount } from "../../../../lib/format";
import { unreadableError } from "../file-kinds";
import { type ImportFile, tooLargeError } from "../types";
import { partNames, streamPart } from "./archive";
import { builtInFormat, customFormat, type NumberFormat } from "./number-formats";
import { type Attributes, isTrue, RichText, unescaped, type XmlEvents } from "./xml";

export interface Sheet {
  name: string;
  path: string;
  isHidden: boolean;
}

export interface Workbook {
  /** Those that hold cells, unlike charts and macros. */
  sheets: Sheet[];
  strings: string[];
  /** By a cell's style. */
  formats: NumberFormat[];
  startsIn1904: boolean;
  /** Its writer left the formulas for a spreadsheet to calculate. */
  awaitsCalculation: boolean;
}

interface Link {
  id: string | undefined;
  type: string;
  path: string;
}

/** These parts are held in memory. */
const MAX_TABLE_BYTES = 128 * 1024 ** 2;
const MAX_SHEETS = 10_000;

/** Other zip files, by a part that only they have. */
const OTHER_KINDS: [part: string, what: string][] = [
  ["xl/workbook.bin", "a binary workbook (xlsb)"],
  ["content.xml", "an OpenDocument file (ods)"],
  ["index/document.iwa", "a file of Apple Numbers"],
  ["word/document.xml", "a Word document"],
];

async function readPart(file: ImportFile, path: string, events: XmlEvents): Promise<void> {
  for await (const _ of streamPart(file, path, MAX_TABLE_BYTES, events));
}

/** The parts that one refers to. The archive's own links belong to the part "". */
async function readLinks(file: ImportFile, parts: Set<string>, from: string): Promise<Link[]> {
  const folder = posix.dirname(from);
  const list = posix.join(folder, "_rels", `${posix.basename(from)}.rels`);
  const links: Link[] = [];
  if (!parts.has(list.toLowerCase())) return links;
  await readPart(file, list, {
    open(_, { Id, Type = "", Target = "" }) {
      links.push({
        id: Id,
        type: posix.basename(Type),
        path: posix.resolve("/", folder, Target).slice(1),
      });
    },
  });
  return links;
}

async function readFormats(file: ImportFile, path: string): Promise<NumberFormat[]> {
  const custom = new Map<number, NumberFormat>();
  const ids: number[] = [];
  await readPart(file, path, {
    open(name, { numFmtId = "0", formatCode = "" }, parent) {
      if (name === "numFmt" && parent === "numFmts")
        custom.set(Number(numFmtId), customFormat(formatCode));
      if (name === "xf" && parent === "cellXfs") ids.push(Number(numFmtId));
    },
  });
  return ids.map((id) => custom.get(id) ?? builtInFormat(id));
}

async function readStrings(file: ImportFile, path: string): Promise<string[]> {
  const strings: string[] = [];
  const rich = new RichText();
  await readPart(file, path, {
    open: (name, _, parent) => rich.open(name, parent),
    text: (text, parent) => rich.text(text, parent),
    close(name) {
      if (name === "si") strings.push(rich.take() ?? "");
    },
  });
  return strings;
}

function sheetOf(attributes: Attributes, links: Map<string | undefined, Link>): Sheet[] {
  const [, id] = Object.entries(attributes).find(([key]) => key.endsWith(":id")) ?? [];
  const link = links.get(id);
  if (link && link.type !== "worksheet") return [];
  const name = unescaped(attributes.name ?? "");
  // Without a link, reading it reports the part as missing.
  return [
    { name, path: link?.path ?? name, isHidden: (attributes.state ?? "visible") !== "visible" },
  ];
}

export async function readWorkbook(file: ImportFile): Promise<Workbook> {
  const parts = await partNames(file);
  const main = (await readLinks(file, parts, "")).find(
    ({ type }) => type === "officeDocument",
  )?.path;
  const path = main ?? "xl/workbook.xml";
  const [, otherKind] = OTHER_KINDS.find(([part]) => parts.has(part)) ?? [];
  if (otherKind) throw unreadableError(file, otherKind);
  if (!parts.has(path.toLowerCase()))
    throw unreadableError(
      file,
      "a zip archive, but no xlsx workbook",
      "Unpack it, and import the file inside.",
    );

  const links = await readLinks(file, parts, path);
  const linksById = new Map(links.toReversed().map((link) => [link.id, link]));
  const book: Workbook = {
    sheets: [],
    strings: [],
    formats: [],
    startsIn1904: false,
    awaitsCalculation: false,
  };
  await readPart(file, path, {
    open(name, attributes) {
      if (name === "workbookPr") book.startsIn1904 = isTrue(attributes.date1904);
      if (name === "calcPr") book.awaitsCalculation = isTrue(attributes.fullCalcOnLoad);
      if (name === "sheet") book.sheets.push(...sheetOf(attributes, linksById));
      if (book.sheets.length > MAX_SHEETS)
        throw tooLargeError(file, `A workbook may have up to ${formatCount(MAX_SHEETS)} sheets.`);
    },
  });
  if (book.sheets.length === 0)
    throw unreadableError(file, "an Office file without a sheet of cells");

  function partOf(kind: string): string | undefined {
    const part = links.find(({ type }) => type === kind)?.path ?? `xl/${kind}.xml`;
    return parts.has(part.toLowerCase()) ? part : undefined;
  }
  const styles = partOf("styles");
  const strings = partOf("sharedStrings");
  if (styles) book.formats = await readFormats(file, styles);
  if (strings) book.strings = await readStrings(file, strings);
  return book;
}
