import type { Column, RowPage } from "@/contracts/tables";
import type { GridRow } from "../model";
import { fieldColumn } from "./cells";

export interface DocumentPage {
  columns: RowPage["columns"];
  rows: GridRow[];
}

/**
 * Each page has columns of its own. This gives the known ones and then all that are new, with every
 * row fitted to them.
 */
export function mergePages(
  known: Column[],
  pages: DocumentPage[],
): { columns: Column[]; rows: GridRow[] } {
  const merged = new Map(known.map((column, index) => [column.name, { column, index }]));
  const rows = pages.flatMap((page) => {
    const places = page.columns.map(({ name, type }) => {
      const { column, index } = merged.get(name) ?? {
        column: fieldColumn(name, type),
        index: merged.size,
      };
      const types = new Set([...column.type.split(" | "), ...type.split(" | ")]);
      merged.set(name, { index, column: { ...column, type: [...types].join(" | ") } });
      return index;
    });
    const moved = (indexes: number[]): number[] => indexes.map((index) => places[index] as number);
    return page.rows.map(({ id, cells, order = [], shortened }): GridRow => {
      const fitted: GridRow["cells"] = [];
      for (const index of order) fitted[places[index] as number] = cells[index] ?? null;
      return {
        id,
        cells: fitted,
        order: moved(order),
        ...(shortened && { shortened: moved(shortened) }),
      };
    });
  });
  return { columns: [...merged.values()].map(({ column }) => column), rows };
}
