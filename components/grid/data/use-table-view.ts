import { parseAsString, useQueryStates } from "nuqs";
import { useMemo } from "react";
import type { Filter, Sort } from "@/contracts/tables";
import { formatFilters, formatSort, parseSort, type ViewParams } from "@/lib/table-view";

export interface TableView {
  params: ViewParams;
  sort: Sort[];
  filters: Filter[];
  setSort(sort: Sort[]): void;
  setFilters(filters: Filter[]): void;
  setSearch(search: string): void;
  setQuery(query: Pick<ViewParams, "where" | "project">, sort: Sort[]): void;
  clear(): void;
}

const text = parseAsString.withDefault("");
const PARSERS = { sort: text, filter: text, search: text, where: text, project: text };

/** A filter that is not readable here is still sent, and the server says what is wrong with it. */
function parseFilters(json: string): Filter[] {
  try {
    return (JSON.parse(json) as Filter[]).filter(
      (filter) => typeof filter.column === "string" && typeof filter.op === "string",
    );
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
