import type { Direction } from "@/contracts/migrations";
import type { Review } from "@/contracts/plan-review";
import { databaseApi, databasePath, queryString } from "@/lib/paths";
import { type Rehearsing, useRehearsal } from "./use-rehearsal";

interface ReviewRequest {
  to: string | null;
  direction: Direction | null | undefined;
  /** Left out, the server chooses the kind of rehearsal. */
  data?: boolean | undefined;
  enabled?: boolean;
}

export function useReview(
  database: string,
  { to, direction, data, enabled }: ReviewRequest,
): Rehearsing<Review> {
  const query = queryString({ to, direction, data: data?.toString() });
  return useRehearsal(databaseApi(database, "migrations/review") + query, { enabled });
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
