// Our own reader, because the usual libraries round long numbers or hold the whole sheet in memory.
import type { Phrase } from "../../../../contracts/phrases";
import {
  type FileRecord,
  fileError,
  type ImportFile,
  MAX_FIELDS,
  MAX_FILE_BYTES,
  MAX_RECORD_LENGTH,
  type Reader,
  tooWideError,
} from "../types";
import { damagedError, streamPart } from "./archive";
import { fieldOf, type StoredCell } from "./cells";
import type { NumberFormat } from "./number-formats";
import { SheetNotes } from "./sheet-notes";
import type { Sheet, Workbook } from "./workbook";
import { type Attributes, isTrue, RichText, type XmlEvents } from "./xml";

const REFERENCE = /^\$?([A-Z]{1,3})\$?(\d*)$/i;

function columnOf(letters: string): number {
  return (
    [...letters.toUpperCase()].reduce((sum, letter) => sum * 26 + letter.charCodeAt(0) - 64, 0) - 1
  );
}

/**
 * Turns a sheet's XML into records. A row or a cell without a reference follows the one before it.
 */
class SheetParser implements XmlEvents {
  readonly records: FileRecord[] = [];
  private readonly inline = new RichText();
  private record: FileRecord = { line: 0, fields: [] };
  private lastLine = 0;
  private isRowHidden = false;
  private rowLength = 0;
  private column = -1;
  private cell: StoredCell | undefined;

  constructor(
    private readonly file: ImportFile,
    private readonly book: Workbook,
    private readonly notes: SheetNotes,
  ) {}

  private formatOf(style: number): NumberFormat {
    return this.book.formats[style] ?? { kind: style === 0 ? "plain" : "unknown" };
  }

  private openRow({ r, hidden }: Attributes): void {
    this.record = { line: Number(r) || this.lastLine + 1, fields: [] };
    this.isRowHidden = isTrue(hidden);
    this.rowLength = 0;
    this.column = -1;
  }

  private growRow(characters: number): void {
    this.rowLength += characters;
    if (this.rowLength <= MAX_RECORD_LENGTH) return;
    throw fileError(
      this.file,
      this.record.line,
      "the row is too long.",
      `A row may have up to ${MAX_RECORD_LENGTH / 1024 ** 2} million characters.`,
      "Shorten its longest cell.",
    );
  }

  private openCell({ r, t, s = "0" }: Attributes): void {
    const [, letters, line] = REFERENCE.exec(r ?? "") ?? [];
    if (r && !letters) throw damagedError(this.file, `"${r.slice(0, 20)}" names no cell`);
    if (line && this.column === -1) this.record.line = Number(line);
    if (line && Number(line) !== this.record.line)
      throw damagedError(this.file, `the cell ${r} is in row ${this.record.line}`);
    this.column = letters ? columnOf(letters) : this.column + 1;
    const format = this.formatOf(Number(s));
    this.cell = {
      type: t || "n",
      format,
      value: undefined,
      inlineText: undefined,
      formula: undefined,
    };
  }

  private closeCell(cell: StoredCell): void {
    const { column, record } = this;
    this.cell = undefined;
    cell.inlineText = this.inline.take();
    const field = fieldOf(cell, this.book);
    if (field === null) return;
    if (column >= MAX_FIELDS)
      throw tooWideError(this.file, record.line, "Remove the columns that you do not need.");
    if (record.fields[column]) throw damagedError(this.file, `row ${record.line} has a cell twice`);
    while (record.fields.length < column) record.fields.push(null);
    record.fields[column] = field;
    this.notes.seeCell(record.line, column, this.isRowHidden);
    if (cell.type === "n") this.notes.seeNumber(column, cell.format);
  }

  private closeRow(): void {
    const { line, fields } = this.record;
    if (line <= this.lastLine && fields.length > 0)
      throw damagedError(this.file, `row ${line} is out of order`);
    this.lastLine = line;
    this.records.push(this.record);
  }

  open(name: string, attributes: Attributes, parent: string): void {
    if (this.cell) {
      if (name === "v") this.cell.value = "";
      if (name === "f") this.cell.formula = "";
      this.growRow(1);
      this.inline.open(name, parent);
    } else if (name === "c") this.openCell(attributes);
    else if (name === "row") this.openRow(attributes);
    else this.notes.seeElement(name, attributes);
  }

  text(text: string, parent: string): void {
    if (!this.cell) return;
    this.growRow(text.length);
    if (parent === "v") this.cell.value += text;
    else if (parent === "f") this.cell.formula += text;
    else this.inline.text(text, parent);
  }

  close(name: string): void {
    if (name === "c" && this.cell) this.closeCell(this.cell);
    if (name === "row") this.closeRow();
  }
}

export function sheetReader(
  file: ImportFile,
  book: Workbook,
  sheet: Sheet,
  chosenBecause: Phrase[] = [],
): Reader {
  const notes = new SheetNotes();
  return {
    format: "xlsx",
    sheet: sheet.name,
    notes: () => [...chosenBecause, ...notes.list()],
    async *read(onProgress) {
      const parser = new SheetParser(file, book, notes);
      for await (const share of streamPart(file, sheet.path, MAX_FILE_BYTES, parser)) {
        onProgress?.(share);
        yield parser.records.splice(0);
      }
    },
  };
}
