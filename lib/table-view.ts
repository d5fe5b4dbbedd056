import type { Filter, Sort } from "../server/types";
import { queryString, tablePath } from "./paths";

/** What a table's URL holds, as text: `sort=a,-b`, `filter=` with a JSON list, and `search=`. */
export type ViewParams = {
  sort: string;
  filter: string;
  search: string;
  /** For documents, in shell syntax. */
  where: string;
  project: string;
};

/** The grid's first page is small, since it is rendered on the server; later ones are larger. */
export const FIRST_PAGE_ROWS = 100;
export const PAGE_ROWS = 300;
export const PREVIEW_LENGTH = 1000;

/** A name that holds a comma or starts with "-" or a quote is written in double quotes, as in SQL. */
export function formatSort(sort: Sort[]): string {
  const quote = (name: string): string => (/,|^[-"]/.test(name) ? `"${name.replaceAll('"', '""')}"` : name);
  return sort.map(({ column, descending }) => `${descending ? "-" : ""}${quote(column)}`).join(",");
}

export function parseSort(text: string): Sort[] {
  return [...text.matchAll(/(-?)(?:"((?:[^"]|"")*)"(?=,|$)|([^,]+))/g)].map(([, minus, quoted, plain]) => ({
    column: quoted?.replaceAll('""', '"') ?? plain ?? "",
    descending: minus === "-",
  }));
}

export function formatFilters(filters: Filter[]): string {
  return filters.length ? JSON.stringify(filters) : "";
}

export function filteredTablePath(
  database: string,
  table: { schema: string; table: string },
  filters: Filter[],
): string {
  return tablePath(database, table) + queryString({ filter: formatFilters(filters) });
}
