import type { Cell, RowPage } from "../../../../contracts/tables";
import { FINGERPRINT_PREFIX } from "../../../../lib/row-keys";
import type { Output } from "../dialect";
import type { TableSyntax } from "../roles";
import type { SqlColumn, SqlTable } from "../table";

/** Which columns of a page are shortened, and to how many characters. */
export interface Preview {
  columns: SqlColumn[];
  length: number;
  /** Where there is no key: the digests that stand for a row's whole values. */
  digests?: Output;
}

/** A key stays whole, since the row is fetched again by it. */
export function previewOf({ dialect, table }: TableSyntax, length: number | undefined): Preview {
  const nothing: Preview = { columns: [], length: 0 };
  const columns = table.columns.filter(
    (column) => column.traits.wide && !table.key.includes(column),
  );
  if (!length || columns.length === 0) return nothing;
  if (table.key.length > 0) return { columns, length };
  // Such a row is found by all of its values, and a shortened one would not find it.
  if (!dialect.digests) return nothing;
  return { columns, length, digests: { sql: dialect.digests.ofLongValues(columns, length) } };
}

/** Reads a little more than the preview shows, which tells whether there is more. */
export function previewOutputs({ dialect, table }: TableSyntax, preview: Preview): Output[] {
  return table.columns.map((column) =>
    preview.columns.includes(column)
      ? dialect.outputStart(table, column, preview.length + 1)
      : dialect.output(column),
  );
}

/** The start of a value that is too long, by characters as a database counts them. */
function startOf(value: Cell | undefined, length: number): string | undefined {
  if (!value || value.length <= length) return undefined;
  const characters = [...value.slice(0, 2 * length + 2)];
  return characters.length > length ? characters.slice(0, length).join("") : undefined;
}

/**
 * Cuts long values in place, and says which. `digests` has each row's answer to `Preview.digests`.
 */
export function shorten(
  table: SqlTable,
  preview: Preview,
  rows: Cell[][],
  digests: Cell[] | undefined,
): Pick<RowPage, "shortened" | "fingerprints"> {
  const shortened: [number, number][] = [];
  const fingerprints: string[] = [];
  for (const [place, column] of preview.columns.entries()) {
    const columnIndex = table.columns.indexOf(column);
    for (const [rowIndex, row] of rows.entries()) {
      const start = startOf(row[columnIndex], preview.length);
      if (start === undefined) continue;
      row[columnIndex] = start;
      shortened.push([rowIndex, columnIndex]);
      if (digests) fingerprints.push(FINGERPRINT_PREFIX + digests[rowIndex]?.split(",")[place]);
    }
  }
  return digests ? { shortened, fingerprints } : { shortened };
}
