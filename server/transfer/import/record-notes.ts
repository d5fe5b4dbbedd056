import type { ImportOptions } from "../../../contracts/import-options";
import type { FileRecord, Reader } from "./types";
import { textOf } from "./types";

const TEXT_FORMATS = ["csv", "tsv", "json", "ndjson", "sql"];

/** The options that mean something only for some formats. */
const FORMATS_BY_OPTION: [option: keyof ImportOptions, flag: string, formats: string[]][] = [
  ["sheet", "--sheet", ["xlsx"]],
  ["fromTable", "--from-table", ["sql"]],
  ["delimiter", "--delimiter", ["csv", "tsv"]],
  ["encoding", "--encoding", TEXT_FORMATS],
];

/** The user expected these to do something. */
export function idleOptionNotes(options: ImportOptions, format: Reader["format"]): string[] {
  const notes = FORMATS_BY_OPTION.filter(
    ([option, , formats]) => options[option] && !formats.includes(format),
  ).map(([, flag]) => `${flag} has no effect, because the file is read as ${format}.`);
  if (options.key && options.onConflict !== "update")
    notes.push("--key has no effect, because no rows are updated.");
  return notes;
}

/**
 * Notes the first row of each kind that is imported as it stands, but probably means something
 * else.
 */
export class RecordNotes {
  private repeatedHeader: number | undefined;
  private nullMark: number | undefined;

  /** `textual` are the places of the columns that would take any text. */
  see(
    records: FileRecord[],
    headings: string[],
    textual: Set<number>,
    nullText: string | undefined,
  ): void {
    const isHeader = ({ fields }: FileRecord): boolean =>
      headings.every((heading, place) => heading === (textOf(fields[place]) ?? ""));
    const hasNullMark = ({ fields }: FileRecord): boolean =>
      fields.some((field, place) => field === "\\N" && textual.has(place));
    if (headings.length > 1) this.repeatedHeader ??= records.find(isHeader)?.line;
    if (nullText !== "\\N") this.nullMark ??= records.find(hasNullMark)?.line;
  }

  list(): string[] {
    const notes: string[] = [];
    if (this.repeatedHeader)
      notes.push(`Line ${this.repeatedHeader} repeats the header, and is read as a row.`);
    if (this.nullMark)
      notes.push(
        `\\N on line ${this.nullMark} is read as text. If it means NULL, say so with --null.`,
      );
    return notes;
  }
}
