import type { Cell } from "@/contracts/tables";
import type { GridRow } from "../model";

const MAX_UNPACKED = 1000;

const unpacked = new Map<PackedRow, Cell[]>();
const decoder = new TextDecoder();
/** JSON never holds a raw line break, nor does any other character's UTF-8 hold its byte. */
const LINE_BREAK = 10;

/**
 * A loaded row, kept as bytes outside the JavaScript heap until it is looked at. As strings,
 * 100,000 rows of 100 columns would stall the page at each garbage collection.
 */
class PackedRow implements GridRow {
  shortened?: number[];

  constructor(
    readonly id: string,
    private readonly page: Uint8Array,
    private readonly start: number,
    private readonly end: number,
  ) {}

  get cells(): Cell[] {
    const known = unpacked.get(this);
    if (known) return known;
    if (unpacked.size === MAX_UNPACKED) unpacked.clear();
    const cells = JSON.parse(decoder.decode(this.page.subarray(this.start, this.end))) as Cell[];
    unpacked.set(this, cells);
    return cells;
  }
}

export function packRows(rows: Cell[][], idOf: (cells: Cell[], row: number) => string): GridRow[] {
  const page = new TextEncoder().encode(rows.map((cells) => `${JSON.stringify(cells)}\n`).join(""));
  let end = -1;
  return rows.map((cells, row) => {
    const start = end + 1;
    end = page.indexOf(LINE_BREAK, start);
    return new PackedRow(idOf(cells, row), page, start, end);
  });
}
