import { useQuery } from "@tanstack/react-query";
import { useMemo } from "react";
import type { Mark, Point } from "@/contracts/monitoring";
import { databaseApi, queryString } from "@/lib/paths";
import { serverLevels } from "@/lib/pools";
import { RANGES, type Range } from "@/lib/time-ranges";
import { fetchJson } from "../../client/api";
import { live, useSamples } from "../../client/live";
import { useStore } from "../../client/store";
import { withGaps } from "./axes";
import type { Timeline } from "./time-plot";

const MARKS_EVERY_MS = 5000;
const MAX_REFRESH_MS = 10_000;
const NO_MARKS: Mark[] = [];

/**
 * The live window is fetched once and then grows from the event stream. The others are fetched
 * again at their step.
 */
export function useTimeline(database: string, range: Range, instance: string | null): Timeline {
  const streamed = useStore(live, (state) => state.points);
  const connection = useStore(live, (state) => state.connections);
  const isStreamed = range === "5m" && !instance;
  const { data: stored } = useQuery({
    queryKey: ["timeline", database, range, instance, connection],
    queryFn: ({ signal }) =>
      fetchJson<{ points: Point[] }>(
        databaseApi(database, `timeline${queryString({ range, instance })}`),
        signal,
      ),
    refetchInterval: !isStreamed && Math.min(RANGES[range].stepMs, MAX_REFRESH_MS),
    placeholderData: (earlier, query) => (query?.queryKey[2] === range ? earlier : undefined),
    gcTime: 0,
  });
  const { data: marks = NO_MARKS } = useQuery({
    queryKey: ["marks", database],
    queryFn: async ({ signal }) =>
      (await fetchJson<{ marks: Mark[] }>(databaseApi(database, "timeline/marks"), signal)).marks,
    refetchInterval: MARKS_EVERY_MS,
  });
  const newest = isStreamed ? streamed : undefined;
  return useMemo(() => {
    const older = stored?.points ?? [];
    const all = [
      ...older,
      ...((stored && newest) || []).filter(({ at }) => at > (older.at(-1)?.at ?? 0)),
    ];
    const from = (all.at(-1)?.at ?? 0) - RANGES[range].spanMs;
    return {
      group: database,
      range,
      marks,
      points: withGaps(
        all.filter(({ at }) => at >= from),
        range,
      ),
    };
  }, [database, range, stored, newest, marks]);
}

/** For the overview, from the samples that every page has. */
export function useSampleTimeline(database: string): Timeline {
  const samples = useSamples(database);
  return useMemo(() => {
    const points = samples.map(({ at, pool, server, application }) => ({
      at,
      studio: { ...pool },
      server: server ? { ...serverLevels(server), latencyMs: server.latencyMs } : { down: 1 },
      application: application ? { ...application } : undefined,
    }));
    return { group: database, range: "5m", marks: NO_MARKS, points: withGaps(points, "5m") };
  }, [database, samples]);
}
