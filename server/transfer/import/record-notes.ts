import type { ImportOptions } from "../../../contracts/import-options";
import type { Phrase } from "../../../contracts/phrases";
import { option, phrase } from "../../../lib/phrases";
import type { FileRecord, Reader } from "./types";
import { textOf } from "./types";

const TEXT_FORMATS = ["csv", "tsv", "json", "ndjson", "sql"];

/** The options that mean something only for some formats. */
const FORMATS_BY_OPTION: [id: keyof ImportOptions, formats: string[]][] = [
  ["sheet", ["xlsx"]],
  ["fromTable", ["sql"]],
  ["delimiter", ["csv", "tsv"]],
  ["encoding", TEXT_FORMATS],
];

/** The user expected these to do something. */
export function idleOptionNotes(options: ImportOptions, format: Reader["format"]): Phrase[] {
  const notes = FORMATS_BY_OPTION.filter(
    ([id, formats]) => options[id] && !formats.includes(format),
  ).map(([id]) => phrase`${option(id)} has no effect, because the file is read as ${format}.`);
  if (options.key && options.onConflict !== "update")
    notes.push(phrase`${option("key")} has no effect, because no rows are updated.`);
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

  list(): Phrase[] {
    const notes: Phrase[] = [];
    if (this.repeatedHeader)
      notes.push(`Line ${this.repeatedHeader} repeats the header, and is read as a row.`);
    if (this.nullMark)
      notes.push(
        phrase`\\N on line ${this.nullMark} is read as text. If it means NULL, say so with ${option("null")}.`,
      );
    return notes;
  }
}
