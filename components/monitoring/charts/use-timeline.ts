import { useQuery } from "@tanstack/react-query";
import { useRouter } from "next/navigation";
import { useMemo } from "react";
import type { Mark, Point } from "@/contracts/monitoring";
import { databaseApi, databasePath, queryString } from "@/lib/paths";
import { serverLevels } from "@/lib/pools";
import { RANGES, type Range, type TimeWindow } from "@/lib/time-ranges";
import { fetchJson } from "../../client/api";
import { live, useSamples } from "../../client/live";
import { useStore } from "../../client/store";
import { withGaps } from "./axes";
import type { Timeline } from "./time-plot";
import { useZoom } from "./use-zoom";

const MARKS_EVERY_MS = 5000;
const MAX_REFRESH_MS = 10_000;
const ZOOMED_REFRESH_MS = 2000;
const NO_MARKS: Mark[] = [];

/** A window that is all in the past does not change. */
export function refreshMs(range: Range, window: TimeWindow | undefined): number | false {
  if (window) return window.to > Date.now() - MARKS_EVERY_MS && ZOOMED_REFRESH_MS;
  return Math.min(RANGES[range].stepMs, MAX_REFRESH_MS);
}

export function useMarks(database: string): Mark[] {
  const { data = NO_MARKS } = useQuery({
    queryKey: ["marks", database],
    queryFn: async ({ signal }) =>
      (await fetchJson<{ marks: Mark[] }>(databaseApi(database, "timeline/marks"), signal)).marks,
    refetchInterval: MARKS_EVERY_MS,
  });
  return data;
}

/**
 * The live window is fetched once and then grows from the event stream. The others are fetched
 * again at their step.
 */
export function useTimeline(database: string, range: Range, instance: string | null): Timeline {
  const streamed = useStore(live, (state) => state.points);
  const connection = useStore(live, (state) => state.connections);
  const { window, onZoom } = useZoom();
  const isStreamed = range === "5m" && !instance && !window;
  const { data: stored } = useQuery({
    queryKey: ["timeline", database, range, instance, connection, window],
    queryFn: ({ signal }) =>
      fetchJson<{ stepMs: number; points: Point[] }>(
        databaseApi(database, `timeline${queryString({ range, instance, ...window })}`),
        signal,
      ),
    refetchInterval: () => !isStreamed && refreshMs(range, window),
    placeholderData: (earlier, query) => (query?.queryKey[2] === range ? earlier : undefined),
    gcTime: 0,
  });
  const marks = useMarks(database);
  const newest = isStreamed ? streamed : undefined;
  return useMemo(() => {
    const { points: older = [], stepMs = RANGES[range].stepMs } = stored ?? {};
    const all = [
      ...older,
      ...((stored && newest) || []).filter(({ at }) => at > (older.at(-1)?.at ?? 0)),
    ];
    const from = window ? 0 : (all.at(-1)?.at ?? 0) - RANGES[range].spanMs;
    const points = withGaps(
      all.filter(({ at }) => at >= from),
      stepMs,
    );
    return { group: database, range, stepMs, marks, points, window, onZoom };
  }, [database, range, stored, newest, marks, window, onZoom]);
}

/** For the overview, from the samples that every page has. A drag opens Monitoring there. */
export function useSampleTimeline(database: string): Timeline {
  const samples = useSamples(database);
  const router = useRouter();
  return useMemo(() => {
    const points = samples.map(({ at, pool, server, application }) => ({
      at,
      studio: { ...pool },
      server: server ? { ...serverLevels(server), latencyMs: server.latencyMs } : { down: 1 },
      application: application ? { ...application } : undefined,
    }));
    return {
      group: database,
      range: "5m",
      marks: NO_MARKS,
      points: withGaps(points, RANGES["5m"].stepMs),
      onZoom: (from, to) =>
        router.push(databasePath(database, `monitoring${queryString({ from, to })}`)),
    };
  }, [database, samples, router]);
}
