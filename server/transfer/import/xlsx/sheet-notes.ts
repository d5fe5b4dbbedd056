import { MAX_FIELDS } from "../types";
import type { NumberFormat } from "./number-formats";
import { type Attributes, isTrue } from "./xml";

const MAX_NAMED = 5;

const WORDS = {
  hiddenRows: (rows: string) =>
    `Rows that are hidden or filtered out are read like the others: ${rows}.`,
  hiddenColumns: (columns: string) => `Hidden columns are read like the others: ${columns}.`,
  merged: (ranges: string) =>
    `The value of merged cells is not repeated in the cells that it covers: ${ranges}.`,
  percent: (columns: string) =>
    `Percentages are read as fractions, so 15% is 0.15. They are in column ${columns}.`,
  unknown: (columns: string) =>
    `The workbook does not define a number format in column ${columns}. Those cells are read as plain numbers, though they may be dates.`,
};

/** 0 is A, and 26 is AA. */
function letterOf(column: number): string {
  return (
    (column >= 26 ? letterOf(Math.floor(column / 26) - 1) : "") +
    String.fromCharCode(65 + (column % 26))
  );
}

/** Collects the places where a sheet looks different on screen from what is read of it. */
export class SheetNotes {
  private readonly places = new Map<keyof typeof WORDS, Set<string>>();
  private readonly hiddenColumns = new Uint8Array(MAX_FIELDS);

  private add(kind: keyof typeof WORDS, place: string): void {
    const places = this.places.get(kind) ?? new Set();
    if (places.size <= MAX_NAMED) this.places.set(kind, places.add(place));
  }

  seeElement(name: string, { hidden, min, max, ref = "" }: Attributes): void {
    if (name === "cols") this.hiddenColumns.fill(0);
    if (name === "col" && isTrue(hidden) && Number(min) >= 1 && Number(max) >= 1)
      this.hiddenColumns.fill(1, Number(min) - 1, Number(max));
    if (name === "mergeCell") this.add("merged", ref);
  }

  /** For a cell that holds something. */
  seeCell(line: number, column: number, isRowHidden: boolean): void {
    if (isRowHidden) this.add("hiddenRows", String(line));
    if (this.hiddenColumns[column]) this.add("hiddenColumns", letterOf(column));
  }

  seeNumber(column: number, { kind }: NumberFormat): void {
    if (kind === "percent" || kind === "unknown") this.add(kind, letterOf(column));
  }

  list(): string[] {
    return [...this.places].map(([kind, places]) => {
      const named = [...places].slice(0, MAX_NAMED).join(", ");
      return WORDS[kind](places.size > MAX_NAMED ? `${named} and more` : named);
    });
  }
}
