import { option, phrase } from "../../../../lib/phrases";
import { isStudioError, type StudioError } from "../../../base/errors";
import { findHeader, headOf } from "../headings";
import { type ImportFile, question, type Reader } from "../types";
import { sheetReader } from "./sheet";
import { readWorkbook, type Sheet, type Workbook } from "./workbook";

const EMPTY = -1;
/** Each is opened in turn. */
const MAX_COMPARED = 400;

function sheetQuestion(file: ImportFile, { sheets }: Workbook, why: string): StudioError {
  const answers = sheets.map(({ name, isHidden }) => ({
    value: name,
    label: isHidden ? `${name}, hidden` : name,
  }));
  return question(`${file.name}: which sheet is it?`, why, { option: "sheet", answers });
}

/** How many of the table's columns its header names. */
async function fitOf(
  file: ImportFile,
  book: Workbook,
  sheet: Sheet,
  names: string[],
): Promise<number> {
  try {
    return findHeader(await headOf(sheetReader(file, book, sheet)), names)?.matches ?? EMPTY;
  } catch (error) {
    if (!isStudioError(error)) throw error;
    // It might have been the one that fits.
    throw sheetQuestion(file, book, `The sheet "${sheet.name}" cannot be read. ${error.body.why}`);
  }
}

async function bestVisible(file: ImportFile, book: Workbook, names: string[]): Promise<Sheet> {
  const visible = book.sheets.filter(({ isHidden }) => !isHidden);
  if (visible.length > MAX_COMPARED)
    throw sheetQuestion(file, book, `It has more than ${MAX_COMPARED}, too many to compare.`);
  const fits = new Map<Sheet, number>();
  for (const sheet of visible) fits.set(sheet, await fitOf(file, book, sheet, names));
  const most = Math.max(EMPTY, ...fits.values());
  const [best, another] = [...fits.keys()].filter((sheet) => fits.get(sheet) === most);
  if (!best || most === EMPTY) throw sheetQuestion(file, book, "No visible sheet holds anything.");
  if (another) throw sheetQuestion(file, book, "Several of them fit the table equally well.");
  return best;
}

/** The sheet that the user names, or else the visible one whose header fits best. */
export async function openWorkbook(
  file: ImportFile,
  wanted: string | undefined,
  names: string[],
): Promise<Reader> {
  const book = await readWorkbook(file);
  const { sheets } = book;
  if (wanted !== undefined) {
    const named = sheets.find(({ name }) => name === wanted);
    if (!named) throw sheetQuestion(file, book, `It has no sheet of cells named "${wanted}".`);
    return sheetReader(file, book, named);
  }
  if (sheets.length === 1 && sheets[0]) return sheetReader(file, book, sheets[0]);
  const best = await bestVisible(file, book, names);
  const hidden = sheets.some(({ isHidden }) => isHidden)
    ? " A hidden sheet is read only if you name it."
    : "";
  return sheetReader(file, book, best, [
    phrase`Of its ${sheets.length} sheets, "${best.name}" is read (${option("sheet")}).${hidden}`,
  ]);
}
