import type { Cell, Sort } from "@/contracts/tables";
import { type Field, type GridRow, isNumeric } from "../../grid/model";

const words = new Intl.Collator("en");
const DECIMAL = /^(-?\d+)(?:\.(\d+))?$/;

/** Exact even where a float cannot tell the two apart. NaN is the largest, as in PostgreSQL. */
function compareNumbers(a: string, b: string): number {
  const x = Number(a);
  const y = Number(b);
  if (Number.isNaN(x) || Number.isNaN(y)) return Number(Number.isNaN(x)) - Number(Number.isNaN(y));
  if (x !== y) return x < y ? -1 : 1;
  const parts = [DECIMAL.exec(a), DECIMAL.exec(b)];
  const scale = Math.max(...parts.map((part) => part?.[2]?.length ?? 0));
  const [left, right] = parts.map(
    (part) => part && BigInt(`${part[1]}${(part[2] ?? "").padEnd(scale, "0")}`),
  );
  return typeof left === "bigint" && typeof right === "bigint"
    ? Math.sign(Number(left - right))
    : 0;
}

function compareCells(field: Field, a: Cell = null, b: Cell = null): number {
  if (a === null || b === null) return Number(a === null) - Number(b === null);
  return isNumeric(field) ? compareNumbers(a, b) : words.compare(a, b);
}

/** Sorts the rows that a query gave, without asking again. NULL is the largest value. */
export function sortRows(rows: GridRow[], fields: Field[], sort: Sort[]): GridRow[] {
  const terms = sort.flatMap(({ column, descending }) =>
    fields.filter(({ name }) => name === column).map((field) => ({ field, descending })),
  );
  if (terms.length === 0) return rows;
  return rows.toSorted((first, second) => {
    for (const { field, descending } of terms) {
      const order = compareCells(field, first.cells[field.index], second.cells[field.index]);
      if (order !== 0) return descending ? -order : order;
    }
    return 0;
  });
}
