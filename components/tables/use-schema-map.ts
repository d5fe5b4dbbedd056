import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import type { SchemaMap } from "@/contracts/structure";
import { databaseApi } from "@/lib/paths";
import { fetchJson } from "../client/api";

export function useSchemaMap(database: string): UseQueryResult<SchemaMap> {
  return useQuery({
    queryKey: ["catalog", database, "map"],
    queryFn: ({ signal }) => fetchJson<SchemaMap>(databaseApi(database, "schema"), signal),
    staleTime: 10_000,
    refetchOnWindowFocus: true,
  });
}
