import type { Sort } from "@/contracts/tables";
import { type Field, type GridRow, isNumeric } from "../../grid/model";

const words = new Intl.Collator("en");
const DECIMAL = /^(-?\d+)(?:\.(\d+))?$/;

/**
 * By value, also past the digits that a float tells apart. NaN is the largest, as in PostgreSQL.
 */
function compareNumbers(a: string, b: string): number {
  const [x, y] = [Number(a), Number(b)];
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

/** Sorts the rows that a query gave, without asking again. NULL is the largest value. */
export function sortRows(rows: GridRow[], fields: Field[], sort: Sort[]): GridRow[] {
  const terms = sort.flatMap(({ column, descending }) =>
    fields.filter(({ name }) => name === column).map((field) => ({ field, descending })),
  );
  if (terms.length === 0) return rows;
  return rows.toSorted((first, second) => {
    for (const { field, descending } of terms) {
      const [a = null, b = null] = [first.cells[field.index], second.cells[field.index]];
      const order =
        a === null || b === null
          ? Number(a === null) - Number(b === null)
          : isNumeric(field)
            ? compareNumbers(a, b)
            : words.compare(a, b);
      if (order !== 0) return descending ? -order : order;
    }
    return 0;
  });
}
