// Our own writer, because the usual libraries hold a sheet in memory or pass values through floats.

import type { Cell, Column, Row } from "../../contracts/tables";
import { formatCount } from "../../lib/format";
import { booleanLabel } from "../../lib/values/booleans";
import { StudioError } from "../base/errors";
import {
  escapeText,
  fixedParts,
  MAX_DIGITS,
  SHEET_CLOSING,
  SHEET_OPENING,
  SHEET_PATH,
  STYLES,
} from "./xlsx-parts";
import { ZipWriter } from "./zip-writer";

export type SheetColumn = Pick<Column, "kind" | "valueType">;

const MAX_ROWS = 1_048_576;
const MAX_COLUMNS = 16_384;
const MAX_CELL_LENGTH = 32_767;
/** A ZIP archive counts a part's bytes in 32 bits. */
const MAX_SHEET_BYTES = 4_000_000_000;

const PLAIN_NUMBER = /^-?(0|[1-9]\d*)(?:\.(\d+))?$/;

function limitError(why: string, fix: string): StudioError {
  return new StudioError({
    code: "too_large",
    message: "These rows do not fit an Excel sheet.",
    why,
    fix: `${fix}, or export CSV or JSON, which have no such limit.`,
  });
}

function lettersOf(index: number): string {
  const letter = String.fromCharCode(65 + (index % 26));
  return index < 26 ? letter : lettersOf(Math.floor(index / 26) - 1) + letter;
}

/** Undefined unless a spreadsheet would keep this very number, and show it in the same way. */
function decimalPlaces(text: string): number | undefined {
  const [, whole, fraction = ""] = PLAIN_NUMBER.exec(text) ?? [];
  if (whole === undefined || Object.is(Number(text), -0)) return undefined;
  const digits = (whole === "0" ? 0 : whole.length) + fraction.length;
  return digits <= MAX_DIGITS ? fraction.length : undefined;
}

function textCell(text: string, style: number): string {
  return `s="${style}" t="inlineStr"><is><t xml:space="preserve">${escapeText(text)}</t></is>`;
}

/** A cell's attributes and content. No cell is ever a formula. */
function valueCell(text: string, column: SheetColumn | undefined): string {
  const isNumeric = column?.kind === "integer" || column?.kind === "decimal";
  const places = isNumeric ? decimalPlaces(text) : undefined;
  if (places !== undefined) return `s="${STYLES.number + places}"><v>${text}</v>`;
  const truth = booleanLabel(column?.valueType, text);
  return truth ? `t="b"><v>${Number(truth === "true")}</v>` : textCell(text, STYLES.text);
}

/** Writes a workbook of one sheet, piece by piece. The first row is the headings. */
export class XlsxWriter {
  private readonly zip = new ZipWriter();
  private readonly letters: string[];
  private headings: Row = [];
  private rows = 0;
  private bytes = 0;

  constructor(
    name: string,
    private readonly columns: SheetColumn[],
  ) {
    if (columns.length > MAX_COLUMNS)
      throw limitError(`A sheet has ${formatCount(MAX_COLUMNS)} columns.`, "Select fewer");
    this.letters = columns.map((_, index) => lettersOf(index));
    for (const [path, xml] of fixedParts(name)) {
      this.zip.open(path);
      this.zip.write(Buffer.from(xml), true);
    }
    this.zip.open(SHEET_PATH);
    this.zip.write(Buffer.from(SHEET_OPENING));
  }

  /** Gives the file's next bytes. */
  add(rows: Row[]): Buffer {
    const xml = Buffer.from(rows.map((row) => this.rowXml(row)).join(""));
    this.bytes += xml.length;
    if (this.bytes > MAX_SHEET_BYTES)
      throw limitError("Unpacked, the sheet would be over 4 GB.", "Filter the rows");
    if (xml.length > 0) this.zip.write(xml);
    return this.zip.take();
  }

  end(): Buffer {
    this.zip.write(Buffer.from(SHEET_CLOSING), true);
    this.zip.end();
    return this.zip.take();
  }

  private rowXml(row: Row): string {
    if (++this.rows > MAX_ROWS)
      throw limitError(
        `A sheet holds ${formatCount(MAX_ROWS - 1)} rows under its headings, and there are more.`,
        "Filter the rows",
      );
    if (this.rows === 1) this.headings = row;
    const cells = row.map((cell, index) => this.cellXml(cell, index));
    return `<row r="${this.rows}">${cells.join("")}</row>`;
  }

  private cellXml(cell: Cell, index: number): string {
    if (cell === null) return "";
    if (cell.length > MAX_CELL_LENGTH)
      throw limitError(
        `A cell holds ${formatCount(MAX_CELL_LENGTH)} characters, and "${this.headings[index]}" has ${formatCount(cell.length)} in row ${formatCount(this.rows - 1)}.`,
        "Leave out that row or column",
      );
    const content =
      this.rows === 1 ? textCell(cell, STYLES.heading) : valueCell(cell, this.columns[index]);
    return `<c r="${this.letters[index] ?? lettersOf(index)}${this.rows}" ${content}</c>`;
  }
}
