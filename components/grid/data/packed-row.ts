import type { Cell } from "@/server/types";
import type { GridRow } from "../model";

const MAX_UNPACKED = 1000;

const unpacked = new Map<PackedRow, Cell[]>();

/**
 * A loaded row, kept as one text until it is looked at. As ten million strings, 100,000 rows of 100 columns would stop
 * the page for a quarter of a second at each garbage collection.
 */
export class PackedRow implements GridRow {
  private readonly packed: string;
  shortened?: number[];

  constructor(
    readonly id: string,
    cells: Cell[],
  ) {
    this.packed = JSON.stringify(cells);
  }

  get cells(): Cell[] {
    const known = unpacked.get(this);
    if (known) return known;
    if (unpacked.size === MAX_UNPACKED) unpacked.clear();
    const cells = JSON.parse(this.packed) as Cell[];
    unpacked.set(this, cells);
    return cells;
  }
}
