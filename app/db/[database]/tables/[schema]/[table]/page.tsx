import { setTimeout as sleep } from "node:timers/promises";
import type { Metadata } from "next";
import type { ReactNode } from "react";
import { currentCaller } from "@/app/caller";
import type { FirstPage } from "@/components/grid/data/use-rows";
import { TableScreen } from "@/components/grid/table-screen";
import { decodeSegment } from "@/lib/paths";
import { FIRST_PAGE_ROWS, PREVIEW_LENGTH, type ViewParams } from "@/lib/table-view";
import { requestScope } from "@/server/http/request-scope";
import { describeTable, readRows } from "@/server/operations/tables";

interface Props {
  params: Promise<{ database: string; schema: string; table: string }>;
  searchParams: Promise<Record<string, string | string[] | undefined>>;
}

/** A slower query is cancelled. The page is then sent without rows, and fetches them itself. */
const FIRST_PAGE_BUDGET_MS = 1000;

export async function generateMetadata({ params }: Props): Promise<Metadata> {
  const { database, table } = await params;
  return { title: `${decodeSegment(table)} · ${database}` };
}

async function readFirstPage(
  place: Awaited<Props["params"]>,
  view: ViewParams,
): Promise<FirstPage | undefined> {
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

export default async function TablePage({ params, searchParams }: Props): Promise<ReactNode> {
  const [{ database, schema, table }, query] = await Promise.all([params, searchParams]);
  const place = { database, schema: decodeSegment(schema), table: decodeSegment(table) };
  const text = (name: string): string => [query[name] ?? ""].flat()[0] ?? "";
  const view = {
    sort: text("sort"),
    filter: text("filter"),
    search: text("search"),
    where: text("where"),
    project: text("project"),
  };
  // Only a full page load gets its rows here. Next does not abort an in-app navigation when another
  // one replaces it, so those use a fetch, which can be aborted.
  const first = requestScope.getStore()?.isPageLoad ? await readFirstPage(place, view) : undefined;
  // As JSON, because React's own encoding of a long string drops a leading U+FEFF.
  return (
    <TableScreen
      key={JSON.stringify(place)}
      place={place}
      firstPageJson={first && JSON.stringify(first)}
    />
  );
}
