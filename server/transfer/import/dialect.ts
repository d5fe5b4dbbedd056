import { CsvParser, type Dialect } from "./csv";
import { findHeader, HEAD_RECORDS, widthOf } from "./headings";
import { type FileRecord, type ImportFile, textOf } from "./types";

export interface Sample {
  text: string;
  /** It is all of the file. */
  isWhole: boolean;
}

function headUnder(file: ImportFile, { text, isWhole }: Sample, delimiter: string): FileRecord[] {
  const records: FileRecord[] = [];
  try {
    // Without the limit on fields, so that a file that is too wide is refused for that, and not
    // read as one column.
    const parser = new CsvParser(file, { delimiter, padded: false }, Infinity);
    parser.push(text, isWhole, records);
    if (records.length === 0) parser.push("", true, records);
  } catch {
    // A wrong delimiter misplaces the quotes. If it is the right one, the real reading reports the
    // fault.
  }
  return records.filter((record) => widthOf(record) > 0).slice(0, HEAD_RECORDS);
}

/**
 * The one under which the header names most columns, and then the one that gives rows of the
 * header's width.
 */
export function detectDialect(
  file: ImportFile,
  sample: Sample,
  delimiters: string[],
  names: string[],
  hasHeader: boolean,
): Dialect {
  const judged = delimiters.map((delimiter) => {
    const head = headUnder(file, sample, delimiter);
    const { record, matches = 0 } =
      (hasHeader ? findHeader(head, names) : { record: head[0] }) ?? {};
    const width = record?.fields.length ?? 0;
    const rows = head.filter(({ line }) => line > (record?.line ?? 0));
    const regular =
      rows.filter(({ fields }) => fields.length === width).length / (rows.length || 1);
    const later = record?.fields.slice(1).map((field) => textOf(field) ?? "") ?? [];
    const padded =
      hasHeader &&
      later.length > 0 &&
      later.every((heading) => heading.startsWith(" ") && !names.includes(heading));
    return {
      delimiter,
      padded,
      score:
        matches * 100 + (width > 1 || matches ? 10 : 0) + regular * 5 + Math.min(width, 999) / 1000,
    };
  });
  return judged.reduce((best, other) => (other.score > best.score ? other : best));
}
