import type { ImportOptions } from "../../../contracts/import-options";
import type { Phrase } from "../../../contracts/phrases";
import type { ImportColumn, ImportRow, ImportTarget } from "../../../contracts/transfer";
import type { FileColumn } from "../../../contracts/transfer-jobs";
import { bySkipping, fixOf, option, phrase, withFix, withFlags } from "../../../lib/phrases";
import { startsAsIso } from "../../../lib/values/dates";
import { lacksZone } from "../../../lib/values/moments";
import { Unfit } from "../../../lib/values/unfit";
import { cancelledError, StudioError } from "../../base/errors";
import { holdsFreeText } from "../../formats/formula-guard";
import { converterFor } from "./convert";
import { findHeader, headOf, isBlank, widthOf } from "./headings";
import { assertComplete, mapColumns, numbered, placeOrSkip } from "./mapping";
import { type Opening, openFile } from "./open-file";
import { idleOptionNotes, RecordNotes } from "./record-notes";
import { isDate, isNumber, Spellings } from "./spellings";
import type { Field, FileRecord, ImportFile, Reader } from "./types";
import { fileError, textOf } from "./types";

export interface Pass {
  signal?: AbortSignal | undefined;
  /** Stop after about this many records. */
  limit?: number;
  onProgress?: (share: number) => void;
}

const MAX_SHOWN_VALUE = 200;

const isDigits = (text: string): boolean => /^\d+$/.test(text);

const problemOf = (field: Field | undefined): string | undefined =>
  typeof field === "string" ? undefined : field?.problem;

/** A column of doubles can keep a workbook's number exactly. Any other gets it as it is shown. */
function withAllDigits(field: Field | undefined, column: ImportColumn): Field | undefined {
  if (typeof field === "string" || !field?.double || column.valueType?.form !== "float64")
    return field;
  return { type: "number", text: field.double };
}

function hasZonelessTime(records: FileRecord[], place: number): boolean {
  return records.some(({ fields }) => {
    const text = textOf(fields[place])?.trim();
    return text ? lacksZone(text) : false;
  });
}

/** A file as rows for one table. It is read afresh for each pass, so its size costs no memory. */
export class ImportSource {
  readonly spellings: Spellings;
  protected readonly noun: string = "column";
  protected readonly found = new Set<Phrase>();
  protected headings: string[] = [];
  /** The records up to this line are the header and what stands above it. */
  private headerLine = 0;
  private readonly oddRecords = new RecordNotes();

  constructor(
    readonly file: ImportFile,
    readonly reader: Reader,
    readonly target: ImportTarget,
    readonly options: ImportOptions,
  ) {
    this.spellings = new Spellings(file, reader, options);
  }

  static async open<Source extends ImportSource>(
    Kind: new (...parts: ConstructorParameters<typeof ImportSource>) => Source,
    opening: Opening,
  ): Promise<Source> {
    const { file, target, options } = opening;
    const names = [
      ...target.columns.map(({ name }) => name),
      ...options.map.map(([heading]) => heading).filter((heading) => !/^\d+$/.test(heading)),
    ];
    const source = new Kind(file, await openFile(opening, names), target, options);
    if (source.reader.keys) source.headings = source.reader.keys;
    else source.takeHeader(await headOf(source.reader), names);
    return source;
  }

  private takeHeader(head: FileRecord[], names: string[]): void {
    const header = this.options.header ? findHeader(head, names)?.record : undefined;
    const width = header
      ? Math.max(header.fields.length, ...(this.reader.format === "xlsx" ? head.map(widthOf) : []))
      : Math.max(0, ...head.map(({ fields }) => fields.length));
    this.headings = Array.from(
      { length: width },
      (_, index) => textOf(header?.fields[index]) ?? "",
    );
    this.headerLine = header?.line ?? 0;
    if (head.some(({ line }) => line < this.headerLine))
      this.found.add(
        `The header is on line ${this.headerLine}. What stands above it is passed over.`,
      );
  }

  columns(): FileColumn[] {
    return mapColumns(this.headings, this.target, this.options);
  }

  /** With any columns that the file adds. */
  fullTarget(): ImportTarget {
    return this.target;
  }

  protected isTextual(column: ImportColumn): boolean {
    return holdsFreeText(column);
  }

  /** The file's columns that are imported, each with its place in a record. */
  filled(): [place: number, column: ImportColumn][] {
    const { columns } = this.fullTarget();
    return this.columns().flatMap(({ column: name }, place) =>
      columns
        .filter((column) => column.name === name)
        .map((column): [number, ImportColumn] => [place, column]),
    );
  }

  notes(): Phrase[] {
    const computed = this.target.columns
      .filter(({ name, computed }) => computed && this.headings.includes(name))
      .map(({ name }) => name);
    const notes = [
      ...idleOptionNotes(this.options, this.reader.format),
      ...this.reader.notes(),
      ...this.found,
      ...this.oddRecords.list(),
      ...this.spellings.notes,
      ...(computed.length
        ? [`Left to the database, which computes them: ${computed.join(", ")}.`]
        : []),
    ];
    // Each column that is read in some way adds the same note.
    return [...new Map(notes.map((note) => [withFlags(note), note])).values()];
  }

  /**
   * Empty rows are left out. Spaces and `""` are values, though, as long as they stand only in
   * columns of text.
   */
  async *records({ signal, limit = Infinity, onProgress }: Pass = {}): AsyncIterable<FileRecord[]> {
    const textual = new Set(
      this.filled().flatMap(([place, column]) => (this.isTextual(column) ? place : [])),
    );
    const width = this.headings.length;
    const mapped = this.columns();
    // A lookup that is filled down past the last row leaves errors in rows that are otherwise
    // empty.
    const isNothing = (field: Field, place: number): boolean =>
      isBlank(field) || (problemOf(field) !== undefined && mapped[place]?.column === null);
    const isEmpty = ({ fields }: FileRecord): boolean =>
      fields.every(isNothing) &&
      (fields.length !== width ||
        fields.every((field) => field === null) ||
        fields.some((field, place) => field !== null && !textual.has(place)));
    let count = 0;
    for await (const batch of this.reader.read(onProgress)) {
      if (signal?.aborted) throw cancelledError();
      const records = this.reader.keys
        ? batch
        : batch
            .filter((record) => record.line > this.headerLine && !isEmpty(record))
            .map((record) => this.unmarked(record));
      if (!this.reader.keys)
        this.oddRecords.see(records, this.headings, textual, this.options.null);
      yield records;
      count += records.length;
      if (count >= limit) return;
    }
  }

  /**
   * An export marks a row of NULLs with an apostrophe, and gives one more to a value that would
   * look like that mark.
   */
  private unmarked(record: FileRecord): FileRecord {
    const [first] = record.fields;
    const isMarked =
      typeof first === "string" &&
      first[0] === "'" &&
      /^'+$/.test(first) &&
      record.fields.findLastIndex((field) => field !== null) === 0;
    return isMarked && this.reader.delimiter && !this.options.raw
      ? { ...record, fields: record.fields.with(0, first.slice(1) || null) }
      : record;
  }

  private spelled(): [place: number, column: ImportColumn][] {
    return this.filled().filter(([, column]) => isNumber(column) || isDate(column));
  }

  /** Learns the keys of JSON, and how numbers and dates are spelled. */
  async survey(pass: Pass): Promise<void> {
    if (!this.reader.keys && this.spelled().length === 0) return;
    for await (const _ of this.surveyed(pass));
  }

  /** The records, each batch once the survey has seen it. */
  async *surveyed(pass: Pass): AsyncIterable<FileRecord[]> {
    let columns = this.spelled();
    let known = this.headings.length;
    let isZoneless = false;
    for await (const records of this.records(pass)) {
      if (this.headings.length > known) {
        columns = this.spelled();
        known = this.headings.length;
      }
      for (const [place, column] of columns) {
        this.seeSpellings(records, place, column);
        isZoneless ||= column.hasTimeZone && hasZonelessTime(records, place);
      }
      yield records;
    }
    if (isZoneless) this.noteTimeZone();
  }

  private seeSpellings(records: FileRecord[], place: number, column: ImportColumn): void {
    if (this.spellings.knowsAllOf(column)) return;
    const saysNothing = isDate(column) ? startsAsIso : isDigits;
    for (const { line, fields } of records) {
      const field = fields[place];
      if (typeof field === "string" && saysNothing(field)) continue;
      const text = typeof field === "string" && field.trim();
      if (text) this.spellings.see(column, text, line);
    }
  }

  protected noteTimeZone(): void {
    if (this.options.timeZone) return;
    this.found.add(
      phrase`Times without an offset are taken as ${this.target.timeZone} (${option("timeZone")}).`,
    );
  }

  /** Names the line, the column and the value. */
  faultAt({ line, fields }: FileRecord, names: string[], body: StudioError["body"]): StudioError {
    const values = this.filled()
      .filter(([, { name }]) => names.includes(name))
      .map(([place]) => textOf(fields[place]));
    const shown = values.map((value) =>
      value === null
        ? "empty"
        : JSON.stringify(
            value.slice(0, MAX_SHOWN_VALUE) + (value.length > MAX_SHOWN_VALUE ? "…" : ""),
          ),
    );
    const place = [
      `${this.file.name}:${line}`,
      names.length > 0 && `${this.noun} ${names.join(", ")}`,
      shown.length > 0 && `value ${shown.join(", ")}`,
    ]
      .filter(Boolean)
      .join(", ");
    const details = {
      ...(body.details?.applied !== undefined && { applied: body.details.applied }),
      line,
      columns: names,
      value: values[0]?.slice(0, MAX_SHOWN_VALUE) ?? null,
    };
    const message = `${place}: ${body.message}`;
    return new StudioError(withFix({ ...body, message, details }, fixOf(body)));
  }

  private checkReadable(field: Field | undefined, line: number, place: number): void {
    const problem = problemOf(field);
    if (problem === undefined || textOf(field) === this.options.null) return;
    const orNull = textOf(field)?.startsWith("#")
      ? phrase` If it stands for no value, name it with ${option("null")}.`
      : "";
    throw fileError(
      this.file,
      line,
      `the cell in column ${place + 1} ${problem}.`,
      "It holds no value to import.",
      phrase`Open the workbook, mend the cell if need be, and save it again. Or leave its column out${bySkipping(numbered(place))}.${orNull}`,
    );
  }

  /**
   * The columns in which an empty cell can only mean the default. JSON and SQL say NULL when they
   * mean it.
   */
  defaultedWhenEmpty(): string[] {
    if (this.reader.keys) return [];
    return this.filled().flatMap(([, column]) =>
      !column.nullable && column.default !== null ? column.name : [],
    );
  }

  /**
   * Throws unless every column of the file is accounted for. What it gives does the same for a
   * record's fields.
   */
  protected shapeChecker(): (record: FileRecord) => void {
    const { file, reader, options } = this;
    const mapped = this.columns();
    assertComplete(file, this.headerLine || undefined, mapped, this.target, options);
    // A delimiter at the end of the header promises no field.
    const least = reader.delimiter
      ? mapped.findLastIndex(({ column }) => column !== undefined) + 1
      : 0;
    const hasSpare = mapped.some(({ column }) => column === undefined);
    const imported = reader.format === "xlsx" ? this.filled().map(([place]) => place) : [];
    return ({ line, fields }) => {
      for (const place of imported) this.checkReadable(fields[place], line, place);
      const stray =
        hasSpare || fields.length > mapped.length
          ? fields.findIndex(
              (field, place) => mapped[place]?.column === undefined && !isBlank(field),
            )
          : -1;
      if (stray !== -1) {
        const fix =
          stray < mapped.length
            ? placeOrSkip(numbered(stray))
            : "Put quotes around a value that holds the delimiter.";
        throw fileError(
          file,
          line,
          `field ${stray + 1}, ${JSON.stringify(textOf(fields[stray])?.slice(0, MAX_SHOWN_VALUE))}, has no heading.`,
          "It would be lost.",
          fix,
        );
      }
      if (fields.length < least)
        throw fileError(
          file,
          line,
          `it has ${fields.length} of ${least} fields.`,
          "The row is cut short, or is no row of the table.",
          "Complete it, or take it out.",
        );
    };
  }

  /** Throws unless every column of the file is accounted for and every spelling settled. */
  rowMaker(): (record: FileRecord) => ImportRow {
    const checkShape = this.shapeChecker();
    const converters = this.filled().map(([place, column]) => ({
      place,
      column,
      convert: converterFor(
        column,
        this.spellings.settle(column),
        this.options,
        this.reader.format,
      ),
    }));
    return (record) => {
      checkShape(record);
      return converters.map(({ place, column, convert }) => {
        const field = record.fields[place];
        if (field === undefined && this.reader.keys) return undefined;
        try {
          return convert(
            this.reader.fieldFor?.(field ?? null, column) ?? withAllDigits(field, column),
          );
        } catch (error) {
          if (!(error instanceof Unfit)) throw error;
          const why = `The column's type is ${column.type}.`;
          const body = { code: "invalid_value", message: error.message, why } as const;
          throw this.faultAt(record, [column.name], withFix(body, error.fixPhrase));
        }
      });
    };
  }
}
