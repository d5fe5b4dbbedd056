import { type UseQueryResult, useQuery, useQueryClient } from "@tanstack/react-query";
import type { SavedQuery } from "@/contracts/console-session";
import { fetchJson } from "../client/api";

const queryKey = ["saved-queries"];

export function useSavedQueries(): UseQueryResult<SavedQuery[]> {
  return useQuery({
    queryKey,
    queryFn: async ({ signal }) =>
      (await fetchJson<{ queries: SavedQuery[] }>("/api/v1/queries", signal)).queries,
    refetchOnWindowFocus: true,
  });
}

export function useReloadSavedQueries(): () => Promise<void> {
  const client = useQueryClient();
  return () => client.invalidateQueries({ queryKey });
}
