import type { Filter, FilterTerm, Sort } from "../contracts/tables";
import { formatCount } from "./format";
import { queryString, tablePath } from "./paths";

/** What a table's URL holds, as text: `sort=a,-b`, `filter=` with a JSON list, and `search=`. */
export type ViewParams = {
  sort: string;
  filter: string;
  search: string;
  /** A condition in SQL, or for documents in shell syntax. */
  where: string;
  /** For documents, in shell syntax. */
  project: string;
};

/** The grid's first page is small, since it is rendered on the server; later ones are larger. */
export const FIRST_PAGE_ROWS = 100;
export const PAGE_ROWS = 300;
export const PREVIEW_LENGTH = 1000;

export const MAX_FILTERS = 50;
export const MAX_GROUP_DEPTH = 4;
export const MAX_IN_VALUES = 1000;
/**
 * Of a view in a URL. It is half of what the server takes, which leaves room for a cursor and for
 * cookies.
 */
export const MAX_VIEW_LENGTH = 64_000;

/** Every filter, also those inside groups. */
export function filtersIn(terms: FilterTerm[]): Filter[] {
  return terms.flatMap((term) => {
    if ("or" in term) return filtersIn(term.or);
    return "and" in term ? filtersIn(term.and) : [term];
  });
}

/** Why these filters cannot be put in the page's address, if they cannot. */
export function filterLimitReached(view: ViewParams, terms: FilterTerm[]): string | undefined {
  const filters = filtersIn(terms);
  if (filters.length > MAX_FILTERS) return `A table takes up to ${MAX_FILTERS} filters.`;
  const most = Math.max(
    0,
    ...filters.map(({ value }) => (Array.isArray(value) ? value.length : 0)),
  );
  if (most > MAX_IN_VALUES)
    return `A filter takes up to ${formatCount(MAX_IN_VALUES)} values, and this one has ${formatCount(most)}.`;
  const { length } = queryString({ ...view, filter: formatFilters(terms) });
  if (length <= MAX_VIEW_LENGTH) return undefined;
  return `The page's address holds the filters, and has room for ${formatCount(MAX_VIEW_LENGTH)} characters. These need ${formatCount(length)}.`;
}

/**
 * A name that holds a comma or starts with "-" or a quote is written in double quotes, as in SQL.
 */
export function formatSort(sort: Sort[]): string {
  const quote = (name: string): string =>
    /,|^[-"]/.test(name) ? `"${name.replaceAll('"', '""')}"` : name;
  return sort.map(({ column, descending }) => `${descending ? "-" : ""}${quote(column)}`).join(",");
}

export function parseSort(text: string): Sort[] {
  return [...text.matchAll(/(-?)(?:"((?:[^"]|"")*)"(?=,|$)|([^,]+))/g)].map(
    ([, minus, quoted, plain]) => ({
      column: quoted?.replaceAll('""', '"') ?? plain ?? "",
      descending: minus === "-",
    }),
  );
}

export function formatFilters(filters: FilterTerm[]): string {
  return filters.length ? JSON.stringify(filters) : "";
}

export function filteredTablePath(
  database: string,
  table: { schema: string; table: string },
  filters: Filter[],
): string {
  return tablePath(database, table) + queryString({ filter: formatFilters(filters) });
}

/** Those of the view, the documents' layout, and the launch token. */
const PAGE_PARAMETERS = ["sort", "filter", "search", "where", "project", "tree", "token"];

/**
 * For the names of an address's parameters. A misspelt "filter" must not pass for one that matched
 * every row.
 */
export function addressWarnings(names: string[]): string[] {
  return [...new Set(names)].flatMap((name) => {
    if (!PAGE_PARAMETERS.includes(name))
      return `The address has the unknown parameter "${name}", which does not filter or sort these rows.`;
    const isRepeated = names.indexOf(name) !== names.lastIndexOf(name);
    return isRepeated ? `The address has "${name}" more than once. Only the first is applied.` : [];
  });
}
