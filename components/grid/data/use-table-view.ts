import { parseAsString, useQueryStates } from "nuqs";
import { useMemo } from "react";
import type { FilterTerm, Sort } from "@/contracts/tables";
import { formatFilters, formatSort, parseSort, type ViewParams } from "@/lib/table-view";

export interface TableView {
  params: ViewParams;
  sort: Sort[];
  filters: FilterTerm[];
  setSort(sort: Sort[]): void;
  setFilters(filters: FilterTerm[]): void;
  setSearch(search: string): void;
  setQuery(query: Pick<ViewParams, "where" | "project">, sort: Sort[]): void;
  /** Changes those that are given, and leaves the others. */
  setParams(params: Partial<ViewParams>): void;
  clear(): void;
}

const text = parseAsString.withDefault("");
const PARSERS = { sort: text, filter: text, search: text, where: text, project: text };

function isReadable(term: FilterTerm): boolean {
  if ("or" in term) return term.or.length > 0 && term.or.every(isReadable);
  if ("and" in term) return term.and.length > 0 && term.and.every(isReadable);
  return typeof term.column === "string" && typeof term.op === "string";
}

/** A filter that is not readable here is still sent, and the server says what is wrong with it. */
function parseFilters(json: string): FilterTerm[] {
  try {
    return (JSON.parse(json) as FilterTerm[]).filter(isReadable);
  } catch {
    return [];
  }
}

/** The URL holds the view, so that links can be shared and Back works. */
export function useTableView(): TableView {
  const [params, setParams] = useQueryStates(PARSERS, { history: "push" });
  return useMemo(
    () => ({
      params,
      sort: parseSort(params.sort),
      filters: parseFilters(params.filter),
      setSort: (sort) => void setParams({ sort: formatSort(sort) }),
      setFilters: (filters) => void setParams({ filter: formatFilters(filters) }),
      setSearch: (search) =>
        void setParams({ search }, { history: params.search && search ? "replace" : "push" }),
      setQuery: (query, sort) => void setParams({ ...query, sort: formatSort(sort) }),
      setParams: (next) => void setParams(next),
      clear: () => void setParams(null),
    }),
    [params, setParams],
  );
}

/** A click cycles ascending, descending, unsorted. With `add`, the other sorted columns stay. */
export function toggleSort(sort: Sort[], column: string, add: boolean): Sort[] {
  const current = sort.find((term) => term.column === column);
  const next = current?.descending ? [] : [{ column, descending: current !== undefined }];
  if (!add) return next;
  return current ? sort.flatMap((term) => (term === current ? next : [term])) : [...sort, ...next];
}
