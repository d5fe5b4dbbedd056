import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import type { TableList, TableName } from "@/contracts/tables";
import { databaseApi } from "@/lib/paths";
import { fetchJson } from "../client/api";

export function useTableList(database: string): UseQueryResult<TableList> {
  return useQuery({
    queryKey: ["catalog", database, "tables"],
    queryFn: ({ signal }) => fetchJson<TableList>(databaseApi(database, "tables"), signal),
    staleTime: 10_000,
    refetchOnWindowFocus: true,
    refetchInterval: ({ state }) => (state.error ? 5000 : false),
  });
}

/** Tables whose qualified name holds every word, with the closest names first, and an extension's after the user's own. */
export function searchTables<T extends TableName & { extension?: string | undefined }>(
  tables: T[],
  text: string,
): T[] {
  const wanted = text.trim().toLowerCase();
  if (!wanted) return tables;
  const words = wanted.split(/\s+/);
  const rank = ({ table }: T): number => {
    const name = table.toLowerCase();
    return [name === wanted, name.startsWith(wanted), name.includes(wanted), true].indexOf(true);
  };
  return tables
    .filter(({ schema, table }) =>
      words.every((word) => `${schema}.${table}`.toLowerCase().includes(word)),
    )
    .sort(
      (a, b) => rank(a) - rank(b) || Number(Boolean(a.extension)) - Number(Boolean(b.extension)),
    );
}
