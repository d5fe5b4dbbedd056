import { unguard } from "../../formats/formula-guard";
import { type Field, type FileRecord, type Reader, textOf } from "./types";

/** How far down the header is looked for. */
export const HEAD_RECORDS = 50;

const MAX_LISTED = 30;
const MAX_SHOWN_NAME = 80;

/** For a message. Under a wrong delimiter, a whole line is one heading. */
export function shortened(name: string): string {
  return name.length > MAX_SHOWN_NAME ? `${name.slice(0, MAX_SHOWN_NAME).toWellFormed()}…` : name;
}

export function listed(names: string[]): string {
  const shown = names.slice(0, MAX_LISTED).map(shortened).join(", ");
  return names.length > MAX_LISTED ? `${shown}, and ${names.length - MAX_LISTED} more` : shown;
}

const simplified = (name: string): string =>
  name
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, "");

/**
 * The name itself, or else the only one that differs just in case, spaces, punctuation and accents.
 */
export function matchName(heading: string, names: string[]): string | undefined {
  const exact = [heading, unguard(heading), heading.trim()].find((spelling) =>
    names.includes(spelling),
  );
  if (exact !== undefined) return exact;
  const [only, another] = names.filter(
    (name) => simplified(name) !== "" && simplified(name) === simplified(heading),
  );
  return another === undefined ? only : undefined;
}

export const isBlank = (field: Field | undefined): boolean => !textOf(field)?.trim();

/** Up to its last field that holds anything. */
export const widthOf = ({ fields }: FileRecord): number =>
  fields.findLastIndex((field) => !isBlank(field)) + 1;

export async function headOf(reader: Reader): Promise<FileRecord[]> {
  const head: FileRecord[] = [];
  for await (const records of reader.read()) {
    head.push(...records.filter((record) => widthOf(record) > 0).slice(0, HEAD_RECORDS));
    if (head.length >= HEAD_RECORDS) break;
  }
  return head.slice(0, HEAD_RECORDS);
}

export interface Header {
  record: FileRecord;
  /** How many of its headings name a known column. */
  matches: number;
}

/**
 * Of the first records, the one that names most of the columns; a title may stand above it. Where
 * none names any, the first that is as wide as the widest.
 */
export function findHeader(head: FileRecord[], names: string[]): Header | undefined {
  const known = new Set(names.flatMap((name) => [name, simplified(name)]).filter(Boolean));
  const candidates = head
    .filter((record) => widthOf(record) > 0)
    .map((record) => {
      const headings = new Set(record.fields.map((field) => textOf(field) ?? ""));
      return {
        record,
        matches: [...headings].filter(
          (heading) => known.has(heading) || known.has(simplified(heading)),
        ).length,
      };
    });
  const filled = ({ record }: Header): number =>
    record.fields.filter((field) => !isBlank(field)).length;
  const most = Math.max(...candidates.map(({ matches }) => matches));
  const widest = Math.max(...candidates.map(filled));
  // pandas and R leave the heading of their first column empty.
  const lacksOnlyFirst = (header: Header): boolean =>
    widest > 2 &&
    filled(header) === widest - 1 &&
    widthOf(header.record) === widest &&
    isBlank(header.record.fields[0]);
  // A title is narrower than the header. Anything as wide is taken for the header, or rows above a
  // lookalike would be lost.
  return candidates.find(
    (candidate) =>
      (most > 0 &&
        candidate.matches === most &&
        (most > 1 || filled(candidate) > 1 || widest === 1)) ||
      ((filled(candidate) >= widest || lacksOnlyFirst(candidate)) &&
        candidate.matches * 2 >= most - 1),
  );
}
