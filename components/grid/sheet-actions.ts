import type { Cell } from "@/contracts/tables";
import { formatCount, plural } from "@/lib/format";
import { hasMarkedBytes } from "@/lib/stored-bytes";
import { toast, toastError } from "../ui/toast";
import { withWholeValues } from "./data/use-rows";
import { holdsDocuments } from "./documents/cells";
import { documentFields } from "./documents/document-of";
import { DEFAULT, type Draft, type Field, type GridRow } from "./model";
import { raggedProblem, readPaste } from "./staging/paste";
import {
  type CellEdit,
  deleteRows,
  editCells,
  insertRows,
  newRow,
  revertRows,
} from "./staging/staging";
import type { Sheet } from "./use-sheet";
import { type ClipboardContent, toClipboard } from "./view/clipboard";
import { at, rangeOf } from "./view/selection";

/** The server's limit for one commit. */
const MAX_STAGED_ROWS = 10_000;

export function selectedRows({ selection, rows }: Sheet): GridRow[] {
  return selection ? rows.slice(rangeOf(selection).top, rangeOf(selection).bottom + 1) : [];
}

export function selectedFields({ selection, layout }: Sheet): Field[] {
  return selection
    ? layout.columns.slice(rangeOf(selection).left, rangeOf(selection).right + 1)
    : [];
}

function lacksValues(rows: GridRow[], fields: Field[]): boolean {
  return rows.some((row) => fields.some(({ index }) => row.shortened?.includes(index)));
}

/**
 * Calls back at once when the given fields are whole already, so that typing and copying need not
 * wait.
 */
export function whenWhole(
  sheet: Sheet,
  rows: GridRow[],
  fields: Field[],
  then: (rows: GridRow[]) => void,
): void {
  if (lacksValues(rows, fields))
    withWholeValues(sheet.place, sheet.table, rows).then(then, toastError);
  else then(rows);
}

/** Says why not, if the rows cannot be changed. */
export function mayChange({ lockedReason, staging }: Sheet, rows: GridRow[]): boolean {
  const total = staging.staged.size + rows.filter(({ id }) => !staging.staged.has(id)).length;
  if (lockedReason) toast("neutral", "This table cannot be edited.", lockedReason);
  else if (total > MAX_STAGED_ROWS)
    toast(
      "warn",
      "That is too many rows.",
      `One commit takes up to ${formatCount(MAX_STAGED_ROWS)}. Commit these first, or select fewer.`,
    );
  return !lockedReason && total <= MAX_STAGED_ROWS;
}

export function stageEdits({ staging, identity }: Sheet, edits: CellEdit[]): void {
  const writable = edits.filter(({ field }) => !field.generated);
  const skipped = new Set(
    edits.filter(({ field }) => field.generated).map(({ field }) => field.name),
  );
  if (skipped.size)
    toast(
      "neutral",
      `Left alone: ${[...skipped].join(", ")}.`,
      edits.some(({ field }) => field.masked)
        ? "Only admins can change a masked column."
        : "The database generates these values.",
    );
  if (writable.length) staging.apply((staged) => editCells(staged, identity, writable));
}

export function fillSelection(sheet: Sheet, value: Draft): void {
  const rows = selectedRows(sheet);
  const fields = selectedFields(sheet);
  if (!mayChange(sheet, rows)) return;
  whenWhole(sheet, rows, fields, (whole) =>
    stageEdits(
      sheet,
      whole.flatMap((row) => fields.map((field) => ({ row, field, value }))),
    ),
  );
}

function refusePaste(reason: string): void {
  toast("warn", "Nothing was pasted.", reason);
}

function stagePaste(
  sheet: Sheet,
  rows: GridRow[],
  fields: Field[],
  cells: Cell[][],
  typed?: Cell[][],
): void {
  if (!mayChange(sheet, rows)) return;
  whenWhole(sheet, rows, fields, (whole) => {
    const { edits, problem, warning } = readPaste(whole, fields, cells, typed);
    if (problem) return refusePaste(problem);
    if (warning) toast("warn", "Some values changed their type.", warning);
    stageEdits(sheet, edits);
  });
}

/**
 * Pastes from the selection's corner. One value fills the selection; rows past the new ones, or
 * past the end, become new rows.
 */
export function pasteCells(sheet: Sheet, cells: Cell[][], typed?: Cell[][]): void {
  const ragged = raggedProblem(cells);
  if (ragged) return refusePaste(ragged);
  const width = cells[0]?.length ?? 0;
  if (cells.length === 1 && width === 1 && sheet.selection)
    return stagePaste(sheet, selectedRows(sheet), selectedFields(sheet), cells, typed);
  const { top, left } = sheet.selection
    ? rangeOf(sheet.selection)
    : { top: sheet.rows.length, left: 0 };
  const fields = sheet.layout.columns.slice(left, left + width);
  const amongNew = top < sheet.newRowCount;
  const rows = sheet.rows.slice(
    top,
    Math.min(top + cells.length, amongNew ? sheet.newRowCount : Number.POSITIVE_INFINITY),
  );
  if (fields.length < width)
    return refusePaste(
      `The clipboard has ${plural(width, "column")}, and only ${fields.length} are left from here.`,
    );
  if (rows.length < cells.length && !amongNew && sheet.selection && sheet.loaded.hasMore)
    return refusePaste(
      "It would run past the rows loaded so far. Scroll further first, or paste into a new row to insert.",
    );
  const added = Array.from({ length: cells.length - rows.length }, newRow);
  stagePaste(sheet, [...rows, ...added], fields, cells, typed);
}

export const MARKED_BYTES =
  "A value holds bytes that are not valid text, and a copy would alter them.";

export function holdsMarkedBytes(sheet: Sheet, rows: GridRow[], fields: Field[]): boolean {
  const isMarked = (draft: Draft): boolean => typeof draft === "string" && hasMarkedBytes(draft);
  return rows.some((row) => fields.some((field) => isMarked(sheet.valueAt(row, field))));
}

/**
 * With the `copy` event's data when there is one: that works where the asynchronous clipboard is
 * not offered.
 */
export function copySelection(sheet: Sheet, clipboardData?: DataTransfer): void {
  const rows = selectedRows(sheet);
  const fields = selectedFields(sheet);
  const cellOf = (draft: Draft): Cell => (draft === DEFAULT ? null : draft);
  const contentOf = (whole: GridRow[]): ClipboardContent =>
    toClipboard(
      whole.map((row) => fields.map((field) => cellOf(sheet.valueAt(row, field)))),
      fields,
    );
  const done = (): void => toast("ok", `Copied ${plural(rows.length * fields.length, "cell")}.`);
  const refuse = (): void => toast("warn", "Nothing was copied.", MARKED_BYTES);
  if (holdsMarkedBytes(sheet, rows, fields)) return refuse();
  if (clipboardData && !lacksValues(rows, fields)) {
    for (const [type, text] of Object.entries(contentOf(rows))) clipboardData.setData(type, text);
    return done();
  }
  const content = withWholeValues(sheet.place, sheet.table, rows).then((whole) =>
    holdsMarkedBytes(sheet, whole, fields) ? Promise.reject(MARKED_BYTES) : contentOf(whole),
  );
  const blob = (type: keyof ClipboardContent): Promise<Blob> =>
    content.then((texts) => new Blob([texts[type]], { type }));
  const write = async (): Promise<void> =>
    navigator.clipboard.write([
      new ClipboardItem({ "text/plain": blob("text/plain"), "text/html": blob("text/html") }),
    ]);
  Promise.all([content, write()]).then(done, (error) =>
    error === MARKED_BYTES ? refuse() : toastError(error),
  );
}

function selectFirstAdded(sheet: Sheet): void {
  const column = Math.max(
    0,
    sheet.layout.columns.findIndex((field) => !field.generated && field.default === null),
  );
  sheet.select(at({ row: sheet.newRowCount, column }));
}

export function insertRow(sheet: Sheet): void {
  if (!mayChange(sheet, [newRow()])) return;
  sheet.staging.apply((staged) => insertRows(staged, [new Map()]));
  selectFirstAdded(sheet);
}

/**
 * A key that the database can supply is left to it. Any other is copied, for the user to change.
 */
export function duplicateSelection(sheet: Sheet): void {
  const rows = selectedRows(sheet);
  const copied = sheet.fields.filter(
    (field) =>
      !field.generated && !(sheet.table.key.includes(field.name) && field.default !== null),
  );
  const copiedOf = (row: GridRow): Field[] =>
    holdsDocuments(sheet.table)
      ? documentFields(sheet, row).flatMap(({ field }) => (copied.includes(field) ? field : []))
      : copied;
  if (!mayChange(sheet, rows.map(newRow))) return;
  whenWhole(sheet, rows, copied, (whole) => {
    if (holdsMarkedBytes(sheet, whole, copied))
      return toast("warn", "Nothing was duplicated.", MARKED_BYTES);
    sheet.staging.apply((staged) =>
      insertRows(
        staged,
        whole.map(
          (row) => new Map(copiedOf(row).map((field) => [field.name, sheet.valueAt(row, field)])),
        ),
      ),
    );
    selectFirstAdded(sheet);
  });
}

export function deleteSelection(sheet: Sheet): void {
  const rows = selectedRows(sheet);
  if (mayChange(sheet, rows))
    sheet.staging.apply((staged) => deleteRows(staged, sheet.fields, sheet.identity, rows));
}

export function revertSelection(sheet: Sheet): void {
  sheet.staging.apply((staged) =>
    revertRows(
      staged,
      selectedRows(sheet).map(({ id }) => id),
    ),
  );
}
