import {
  hashKey,
  type InfiniteData,
  type QueryKey,
  type UseQueryResult,
  useInfiniteQuery,
  useQuery,
  useQueryClient,
} from "@tanstack/react-query";
import { useEffect, useMemo } from "react";
import type { Cell, Column, ReadWarning, RowLookup, RowPage, Table } from "@/contracts/tables";
import { queryString, tableApi } from "@/lib/paths";
import { digestIn } from "@/lib/row-keys";
import { FIRST_PAGE_ROWS, PAGE_ROWS, PREVIEW_LENGTH, type ViewParams } from "@/lib/table-view";
import { ApiError, fetchJson } from "../../client/api";
import { holdsDocuments } from "../documents/cells";
import { type DocumentPage, mergePages } from "../documents/merge-pages";
import { type GridRow, identityOf, keyOf, placeKey, type TablePlace } from "../model";
import { packRows } from "./packed-row";

/** What the server read while it rendered the page. */
export interface FirstPage {
  table: Table;
  page: RowPage;
  view: ViewParams;
  readAt: number;
}

interface LoadedPage extends DocumentPage {
  nextCursor: string | null;
  warnings: ReadWarning[];
}

export interface LoadedRows {
  /**
   * The table's. Documents add the fields that the sample missed, and a projection leaves only its
   * own.
   */
  columns: Column[];
  rows: GridRow[];
  warnings?: ReadWarning[];
  /** There are no rows of this view yet; `rows` may be those of the view before. */
  isLoading: boolean;
  isFetching: boolean;
  hasMore: boolean;
  error: Error | null;
  loadMore(): void;
  reload(): void;
}

/**
 * A reload reads every loaded page again, to keep the scroll position. Past this many it starts
 * from the top.
 */
const MAX_RELOADED_PAGES = 10;

/**
 * Back restores a page from Next's cache with the rows it was born with. They are shown once, and
 * never again.
 */
let spentReadAt: number | undefined;

export function useFirstPage(json: string | undefined): FirstPage | undefined {
  const first = useMemo(() => (json ? (JSON.parse(json) as FirstPage) : undefined), [json]);
  useEffect(() => {
    spentReadAt = first?.readAt ?? spentReadAt;
  }, [first]);
  return first;
}

const unspent = (first: FirstPage | undefined): FirstPage | undefined =>
  first?.readAt === spentReadAt ? undefined : first;
const shapeOf = ({ columns }: Pick<RowPage, "columns">): string =>
  JSON.stringify(columns.map(({ name, type }) => [name, type]));
const viewKey = ({ sort, filter, search, where, project }: ViewParams): string =>
  JSON.stringify([sort, filter, search, where, project]);
const fitsShape = (table: Table, result: Pick<RowPage, "columns">): boolean =>
  holdsDocuments(table) || shapeOf(table) === shapeOf(result);

/**
 * Cells are matched to columns by position, so rows of another shape must never be shown or edited.
 */
function assertSameShape(table: Table, result: Pick<RowPage, "columns">): void {
  if (fitsShape(table, result)) return;
  throw new ApiError({
    code: "conflict",
    message: "The table's columns have changed.",
    why: "It was altered after this page loaded it.",
    fix: "Reload the rows. Your staged changes stay.",
  });
}

/** For each row that has any, its fingerprints by cell index. */
function fingerprintsOf({
  shortened = [],
  fingerprints = [],
}: RowPage): Map<number, Map<number, string>> {
  const byRow = new Map<number, Map<number, string>>();
  for (const [place, fingerprint] of fingerprints.entries()) {
    const [row, column] = shortened[place] as [number, number];
    byRow.set(row, (byRow.get(row) ?? new Map<number, string>()).set(column, fingerprint));
  }
  return byRow;
}

function toLoadedPage(table: Table, page: RowPage): LoadedPage {
  assertSameShape(table, page);
  const { fieldOrder, rowTables } = page;
  const fingerprints = fingerprintsOf(page);
  const identity = identityOf(table).map(({ name }) =>
    page.columns.findIndex((column) => column.name === name),
  );
  const idOf = (cells: Cell[], row: number): string =>
    JSON.stringify(identity.map((index) => fingerprints.get(row)?.get(index) ?? cells[index])) +
    (rowTables?.[row] ?? "");
  const rows = fieldOrder
    ? page.rows.map(
        (cells, row): GridRow => ({ id: idOf(cells, row), cells, order: fieldOrder[row] }),
      )
    : packRows(page.rows, idOf);
  for (const [rowIndex, columnIndex] of page.shortened ?? []) {
    const row = rows[rowIndex] as GridRow;
    row.shortened = [...(row.shortened ?? []), columnIndex];
    row.fingerprints = fingerprints.get(rowIndex);
  }
  for (const [rowIndex, rowTable] of rowTables?.entries() ?? [])
    (rows[rowIndex] as GridRow).rowTable = rowTable;
  return {
    columns: page.columns,
    rows,
    nextCursor: page.nextCursor,
    warnings: page.warnings ?? [],
  };
}

function distinctWarnings(pages: LoadedPage[]): ReadWarning[] {
  return [
    ...new Map(
      pages.flatMap((page) => page.warnings).map((warning) => [warning.message, warning]),
    ).values(),
  ];
}

/**
 * With a gcTime of 0, a query is dropped whenever React pauses between rendering and committing, as
 * hydration does.
 */
const UNTIL_COMMIT_MS = 30_000;

/** Rows are never shown from a cache: a view that is left and entered again is read again. */
function useForgetOnLeave(queryKey: QueryKey): void {
  const cache = useQueryClient().getQueryCache();
  const hash = hashKey(queryKey);
  useEffect(
    () => () => {
      const query = cache.get(hash);
      if (query) cache.remove(query);
    },
    [cache, hash],
  );
}

export function useTable(place: TablePlace, first?: FirstPage): UseQueryResult<Table> {
  const queryKey = ["table", placeKey(place), "description"];
  useForgetOnLeave(queryKey);
  return useQuery({
    queryKey,
    queryFn: ({ signal }) => fetchJson<Table>(tableApi(place.database, place), signal),
    initialData: () => unspent(first)?.table,
    staleTime: Number.POSITIVE_INFINITY,
    gcTime: UNTIL_COMMIT_MS,
  });
}

/**
 * The view is part of the key, so a new sort or filter starts at the first page and aborts the
 * query before it.
 */
export function useRows(
  place: TablePlace,
  table: Table,
  view: ViewParams,
  first?: FirstPage,
): LoadedRows {
  const client = useQueryClient();
  const queryKey = [
    "table",
    placeKey(place),
    "rows",
    holdsDocuments(table) || shapeOf(table),
    table.key,
    viewKey(view),
  ];
  useForgetOnLeave(queryKey);
  const query = useInfiniteQuery({
    queryKey,
    async queryFn({ pageParam: cursor, signal }) {
      const params = queryString({
        ...view,
        cursor,
        limit: cursor ? PAGE_ROWS : FIRST_PAGE_ROWS,
        preview: PREVIEW_LENGTH,
      });
      return toLoadedPage(
        table,
        await fetchJson<RowPage>(tableApi(place.database, place, "rows") + params, signal),
      );
    },
    initialPageParam: "",
    getNextPageParam: (page) => page.nextCursor,
    initialData() {
      const seed = unspent(first);
      const fits = seed && viewKey(seed.view) === viewKey(view) && fitsShape(table, seed.page);
      return fits ? { pages: [toLoadedPage(table, seed.page)], pageParams: [""] } : undefined;
    },
    placeholderData: (previous, before) =>
      before?.queryKey[3] === queryKey[3] ? previous : undefined,
    staleTime: Number.POSITIVE_INFINITY,
    gcTime: UNTIL_COMMIT_MS,
    structuralSharing: false,
  });
  const merged = useMemo(() => {
    const pages = query.data?.pages ?? [];
    if (holdsDocuments(table))
      return mergePages(view.project && pages[0]?.rows.length ? [] : table.columns, pages);
    return {
      columns: table.columns,
      rows: ([] as GridRow[]).concat(...pages.map((page) => page.rows)),
    };
  }, [query.data, table, view.project]);
  return {
    ...merged,
    warnings: distinctWarnings(query.data?.pages ?? []),
    isLoading: query.isPending || query.isPlaceholderData,
    isFetching: query.isFetching,
    hasMore: query.hasNextPage,
    error: query.error,
    loadMore: () =>
      void (query.hasNextPage && !query.isFetching && !query.error && query.fetchNextPage()),
    reload() {
      client.setQueryData<InfiniteData<LoadedPage>>(queryKey, (data) =>
        data && data.pages.length > MAX_RELOADED_PAGES
          ? { pages: data.pages.slice(0, 1), pageParams: [""] }
          : undefined,
      );
      void client.invalidateQueries({ queryKey: ["table", placeKey(place)] });
    },
  };
}

/**
 * A view's other columns can differ on each read, as now() does. A fingerprint alone still finds
 * the right value, so it is the second try.
 */
async function lookUp(
  place: TablePlace,
  keys: [string, Cell][][],
  signal?: AbortSignal,
): Promise<RowLookup> {
  const url = tableApi(place.database, place, "rows/lookup");
  const found = await fetchJson<RowLookup>(url, signal, { keys });
  const looser = keys.map((key) => key.filter(([, value]) => digestIn(value)));
  if (!found.rows.includes(null) || looser.some((key) => key.length === 0)) return found;
  return fetchJson<RowLookup>(url, signal, { keys: looser });
}

/**
 * The same rows with every shortened value fetched in full. Whatever edits or copies a value goes
 * through here.
 */
export async function withWholeValues(
  place: TablePlace,
  table: Table,
  rows: GridRow[],
  signal?: AbortSignal,
): Promise<GridRow[]> {
  const partial = rows.filter((row) => row.shortened);
  if (partial.length === 0) return rows;
  const identity = identityOf(table);
  const keys = partial.map((row) => keyOf(row, identity));
  const found = await lookUp(place, keys, signal);
  assertSameShape(table, found);
  const places = table.columns.map(({ name }) =>
    found.columns.findIndex((column) => column.name === name),
  );
  const inTableOrder = (cells: RowLookup["rows"][number] | undefined): Cell[] | undefined =>
    cells ? places.map((index) => cells[index] ?? null) : undefined;
  const whole = new Map(partial.map((row, index) => [row, inTableOrder(found.rows[index])]));
  return rows.map((row) => {
    const fresh = whole.get(row);
    if (!row.shortened) return row;
    const hasChanged = row.shortened.some(
      (index) => !fresh?.[index]?.startsWith(row.cells[index] ?? ""),
    );
    // A view may compute a value anew on each read, and nothing is saved to one without a key.
    if (!fresh || (hasChanged && (table.kind !== "view" || table.key.length > 0))) {
      throw new ApiError({
        code: "conflict",
        message: "The row has changed.",
        why: "Someone else changed or deleted it after you loaded it.",
        fix: "Reload the rows.",
      });
    }
    return {
      id: row.id,
      order: row.order,
      rowTable: row.rowTable,
      cells: row.cells.map((cell, index) =>
        row.shortened?.includes(index) ? (fresh[index] ?? null) : cell,
      ),
    };
  });
}
