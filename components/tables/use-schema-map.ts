import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import { databaseApi } from "@/lib/paths";
import type { SchemaMap } from "@/server/types";
import { fetchJson } from "../client/api";

export function useSchemaMap(database: string): UseQueryResult<SchemaMap> {
  return useQuery({
    queryKey: ["catalog", database, "map"],
    queryFn: ({ signal }) => fetchJson<SchemaMap>(databaseApi(database, "schema"), signal),
    staleTime: 10_000,
    refetchOnWindowFocus: true,
  });
}
