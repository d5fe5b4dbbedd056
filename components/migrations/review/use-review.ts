import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import type { Direction } from "@/contracts/migrations";
import type { Review } from "@/contracts/plan-review";
import { databaseApi, databasePath, queryString } from "@/lib/paths";
import { fetchJson } from "../../client/api";

/** It reads the target's tables, so it runs only when someone asks, and never on a timer. */
export function useReview(
  database: string,
  to: string | null,
  enabled = true,
  direction?: Direction,
): UseQueryResult<Review> {
  return useQuery({
    queryKey: ["migrations", "review", database, to, direction],
    queryFn: ({ signal }) =>
      fetchJson<Review>(
        databaseApi(database, "migrations/review") + queryString({ to, direction }),
        signal,
      ),
    enabled,
    gcTime: 0,
  });
}

/** With `plan`, the page can tell a later visitor that the shared plan has changed. */
export function reviewPath(
  database: string,
  to: string | null,
  plan: string | undefined,
  direction?: Direction,
): string {
  return databasePath(database, "migrations/review") + queryString({ direction, to, plan });
}
