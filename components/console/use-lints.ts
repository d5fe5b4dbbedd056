import { keepPreviousData, useQuery } from "@tanstack/react-query";
import type { SettingList } from "@/contracts/console";
import type { LintReport } from "@/contracts/console-session";
import { databaseApi } from "@/lib/paths";
import { fetchJson } from "../client/api";
import { useDebounced } from "../client/use-debounced";

/** The server does not lint text longer than this. */
const MAX_LINTED_LENGTH = 1_000_000;

/** The server's lints, with the text that they apply to, which may lag behind typing. */
export function useLints(
  database: string,
  text: string,
  settings: SettingList,
): (LintReport & { sql: string }) | undefined {
  const sql = useDebounced(text.length > MAX_LINTED_LENGTH ? "" : text, 300);
  return useQuery({
    queryKey: ["catalog", database, "lints", sql, settings],
    queryFn: async ({ signal }) => ({
      sql,
      ...(await fetchJson<LintReport>(databaseApi(database, "query/lint"), signal, {
        sql,
        settings,
      })),
    }),
    placeholderData: keepPreviousData,
    gcTime: 5000,
  }).data;
}
