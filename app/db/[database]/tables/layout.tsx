import { setTimeout as sleep } from "node:timers/promises";
import type { ReactNode } from "react";
import { currentCaller } from "@/app/caller";
import type { FirstPage } from "@/components/grid/data/use-rows";
import type { TablePlace } from "@/components/grid/model";
import { TablesLayout } from "@/components/tables/tables-layout";
import { tableAt } from "@/lib/paths";
import { FIRST_PAGE_ROWS, PREVIEW_LENGTH } from "@/lib/table-view";
import { requestScope } from "@/server/http/request-scope";
import { describeTable, readRows } from "@/server/operations/tables";

/** A slower query is cancelled. The page is then sent without rows, and fetches them itself. */
const FIRST_PAGE_BUDGET_MS = 1000;

async function readFirstPage(
  place: TablePlace,
  query: URLSearchParams,
): Promise<FirstPage | undefined> {
  const text = (name: string): string => query.get(name) ?? "";
  const view = {
    sort: text("sort"),
    filter: text("filter"),
    search: text("search"),
    where: text("where"),
    project: text("project"),
  };
  const late = new AbortController();
  const caller = await currentCaller();
  caller.signal = AbortSignal.any([late.signal, ...(caller.signal ? [caller.signal] : [])]);
  const reading = Promise.all([
    describeTable(caller, place),
    readRows(caller, { ...place, ...view, limit: FIRST_PAGE_ROWS, preview: PREVIEW_LENGTH }),
  ]);
  // After a failure, too, the browser fetches the rows itself and shows the error.
  const result = await Promise.race([
    reading.catch(() => undefined),
    sleep(FIRST_PAGE_BUDGET_MS, undefined),
  ]);
  late.abort();
  return result ? { table: result[0], page: result[1], view, readAt: Date.now() } : undefined;
}

export default async function Layout({ children }: { children: ReactNode }): Promise<ReactNode> {
  // Only a full page load gets its rows here. Next does not abort an in-app navigation when another
  // one replaces it, so those use a fetch, which can be aborted.
  const url = requestScope.getStore()?.pageLoad;
  const place = url && tableAt(url.pathname);
  const first = place && (await readFirstPage(place, url.searchParams));
  // As JSON, because React's own encoding of a long string drops a leading U+FEFF.
  const loaded = first && { place, firstPageJson: JSON.stringify(first) };
  return <TablesLayout loaded={loaded}>{children}</TablesLayout>;
}
