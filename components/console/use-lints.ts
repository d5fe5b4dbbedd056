import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { databaseApi } from "@/lib/paths";
import type { LintReport } from "@/server/types";
import { fetchJson } from "../client/api";
import { useDebounced } from "../client/use-debounced";

/** The server's reading of a script, with the text that it was of: typing runs ahead of it. */
export function useLints(database: string, text: string): (LintReport & { sql: string }) | undefined {
  const sql = useDebounced(text, 300);
  return useQuery({
    queryKey: ["catalog", database, "lints", sql],
    queryFn: async ({ signal }) => ({
      sql,
      ...(await fetchJson<LintReport>(databaseApi(database, "query/lint"), signal, { sql })),
    }),
    placeholderData: keepPreviousData,
    gcTime: 5000,
  }).data;
}
