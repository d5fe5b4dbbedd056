import { usePathname } from "next/navigation";
import { useMemo } from "react";
import { queryString, tableApi, tableAt, tablePath } from "@/lib/paths";
import { FIRST_PAGE_ROWS, PREVIEW_LENGTH } from "@/lib/table-view";
import { readAhead } from "../client/api";
import type { TablePlace } from "../grid/model";

/** The table that the address names. Next's own parameters do not follow `switchTable`. */
export function useOpenTable(): TablePlace | undefined {
  const pathname = usePathname();
  return useMemo(() => tableAt(pathname), [pathname]);
}

/**
 * Goes from one table to another of its database, without asking the server for a page that it
 * would render just the same. False where that cannot be done, and the router must navigate.
 */
export function switchTable(next: TablePlace): boolean {
  const open = tableAt(location.pathname);
  if (open?.database !== next.database) return false;
  if (open.schema === next.schema && open.table === next.table) return false;
  // The screen would ask for the rows only once it had the columns.
  const firstPage = queryString({ limit: FIRST_PAGE_ROWS, preview: PREVIEW_LENGTH });
  readAhead([tableApi(next.database, next), tableApi(next.database, next, "rows") + firstPage]);
  history.pushState(null, "", tablePath(next.database, next));
  return true;
}
