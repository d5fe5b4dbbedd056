import type { Cell } from "@/contracts/tables";
import type { Conventions } from "@/contracts/value-types";
import { parseShown } from "@/lib/documents/parse";
import { formatCount, plural } from "@/lib/format";
import { ColumnEvidence, isDate, isNumber, provenConvention } from "@/lib/values/evidence";
import { readValue, spellsNull } from "@/lib/values/read-value";
import { explain, isUnfit } from "@/lib/values/unfit";
import { fromPasted, plainTypeOf } from "../documents/cells";
import { DEFAULT, type Draft, type Field, type GridRow } from "../model";
import type { CellEdit } from "./staging";

const MAX_SHOWN_VALUE = 60;

interface Paste {
  edits: CellEdit[];
  /** Why none of it can be staged. */
  problem?: string;
  warning?: string;
}

/** A short row may have lost its first field or its last, and nothing says which. */
export function raggedProblem(cells: Cell[][]): string | undefined {
  const width = cells[0]?.length ?? 0;
  const odd = cells.findIndex((row) => row.length !== width);
  if (odd === -1) return undefined;
  const found = plural(cells[odd]?.length ?? 0, "column");
  return `Row ${formatCount(odd + 1)} of the clipboard has ${found}, and row 1 has ${width}. Copy a full rectangle.`;
}

/** As in a file, a value that can be read in only one way settles how the others are read. */
function conventionsOf(fields: Field[], cells: Cell[][]): Conventions[] {
  const columns = fields.map((field, x) => {
    const evidence = new ColumnEvidence();
    for (const [y, row] of cells.entries()) {
      const text = row[x]?.trim();
      if (text && isNumber(field)) evidence.seeNumber(field.valueType, text, y);
      if (text && isDate(field)) evidence.order.add(y, text);
    }
    return evidence;
  });
  const decimals = columns.map(({ decimal }) => decimal);
  const orders = columns.map(({ order }) => order);
  return columns.map(({ decimal, order }) => ({
    decimal: provenConvention(decimal, decimals),
    order: provenConvention(order, orders),
    maybeFromSpreadsheet: true,
  }));
}

function readCell(
  text: Cell,
  row: GridRow,
  field: Field,
  conventions: Conventions | undefined,
): Draft {
  // An empty cell of a new row means "nothing given" where NULL is not allowed.
  if (text === null || spellsNull(field.valueType, text))
    return row.isNew && !field.nullable ? DEFAULT : null;
  if (field.kind === "bson") return fromPasted(text, row.cells[field.index] ?? null, field);
  return field.generated ? text : readValue(field.valueType, text, conventions);
}

/**
 * A document's field takes any type, so text that does not fit the old one is staged as a string.
 */
function becomesString({ row, field, value }: CellEdit): boolean {
  if (field.kind !== "bson" || typeof value !== "string" || !value.startsWith('"')) return false;
  const before = row.cells[field.index];
  return plainTypeOf(before ? parseShown(before) : undefined, field) !== "string";
}

function typeWarning(edits: CellEdit[]): string | undefined {
  const retyped = edits.filter(becomesString);
  if (retyped.length === 0) return undefined;
  const names = [...new Set(retyped.map(({ field }) => field.name))].join(", ");
  return `Staged as strings, in place of another type: ${plural(retyped.length, "value")} of ${names}.`;
}

/**
 * Reads a block of cells for the rows and fields that it covers. A single cell fills all of them.
 */
export function readPaste(
  rows: GridRow[],
  fields: Field[],
  cells: Cell[][],
  typed?: Cell[][],
): Paste {
  const at = (block: Cell[][], y: number, x: number): Cell => {
    const line = block[y % block.length] ?? [];
    return line[x % line.length] ?? null;
  };
  const conventions = conventionsOf(fields, cells);
  const edits: CellEdit[] = [];
  for (const [y, row] of rows.entries()) {
    for (const [x, field] of fields.entries()) {
      const text = at(cells, y, x);
      const exact = typed && field.kind === "bson" ? at(typed, y, x) : null;
      try {
        edits.push({ row, field, value: exact ?? readCell(text, row, field, conventions[x]) });
      } catch (error) {
        if (!isUnfit(error)) throw error;
        const place = `Row ${formatCount(y + 1)}, ${field.name}, ${JSON.stringify(text?.slice(0, MAX_SHOWN_VALUE))}`;
        return { edits: [], problem: `${place}: ${explain(error)}` };
      }
    }
  }
  return { edits, warning: typeWarning(edits) };
}
