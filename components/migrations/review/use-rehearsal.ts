import { type UseQueryResult, useQuery, useQueryClient } from "@tanstack/react-query";
import { useState } from "react";
import type { ReviewProgress } from "@/contracts/review";
import { fetchWithProgress } from "../../client/api";

export interface Rehearsing<T> {
  query: UseQueryResult<T>;
  progress: ReviewProgress | undefined;
  /** Closes the request, which stops the work on the server. */
  cancel(): void;
  /** Forgets the answer, and asks again. */
  restart(): void;
}

/**
 * A read that rehearses. It may copy the target's rows, so it runs only when someone asks, and never
 * on a timer.
 */
export function useRehearsal<T>(
  url: string,
  { body, enabled = true }: { body?: object; enabled?: boolean },
): Rehearsing<T> {
  const client = useQueryClient();
  const [progress, setProgress] = useState<ReviewProgress>();
  const queryKey = ["rehearsal", url, body];
  const query = useQuery({
    queryKey,
    queryFn({ signal }) {
      setProgress(undefined);
      return fetchWithProgress<T, ReviewProgress>(url, setProgress, signal, body);
    },
    enabled,
    gcTime: 0,
  });
  return {
    query,
    progress,
    cancel: () => void client.cancelQueries({ queryKey }),
    restart: () => void client.resetQueries({ queryKey }),
  };
}
