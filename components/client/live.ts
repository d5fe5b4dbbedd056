import { useEffect } from "react";
import type { ApplyJob, Sample, StudioEvent } from "@/server/types";
import { createStore, useStore } from "./store";

export const CHART_WINDOW_MS = 5 * 60_000;
const NO_SAMPLES: Sample[] = [];

interface LiveState {
  /** False once the stream has failed, until it is back. */
  connected: boolean;
  samples: Map<string, Sample[]>;
  /** Each database's latest apply. */
  jobs: Map<string, ApplyJob>;
}

export const live = createStore<LiveState>({ connected: true, samples: new Map(), jobs: new Map() });

function reduce(state: LiveState, event: StudioEvent): LiveState {
  if (event.type === "job") {
    const shown = state.jobs.get(event.job.database);
    return shown && shown.startedAt > event.job.startedAt
      ? state
      : { ...state, jobs: new Map(state.jobs).set(event.job.database, event.job) };
  }
  if (event.type === "closing") return { ...state, connected: false };
  const [first, last] = [event.samples[0], event.samples.at(-1)];
  if (!first || !last) return state;
  const kept = (state.samples.get(event.database) ?? []).filter(
    ({ at }) => at < first.at && at > last.at - CHART_WINDOW_MS,
  );
  return { ...state, samples: new Map(state.samples).set(event.database, [...kept, ...event.samples]) };
}

/** Holds the tab's one event stream. A hidden tab lets go of it, or six tabs would use up the browser's connections. */
export function useLiveConnection(): void {
  useEffect(() => {
    let source: EventSource | undefined;
    function follow(): void {
      source?.close();
      if (document.hidden) return;
      source = new EventSource("/api/v1/events");
      source.onopen = () => live.update((state) => ({ ...state, connected: true, jobs: new Map() }));
      source.onerror = () => live.update((state) => ({ ...state, connected: false }));
      source.onmessage = ({ data }) => live.update((state) => reduce(state, JSON.parse(data) as StudioEvent));
    }
    follow();
    document.addEventListener("visibilitychange", follow);
    return () => {
      document.removeEventListener("visibilitychange", follow);
      source?.close();
    };
  }, []);
}

export function useSamples(database: string): Sample[] {
  return useStore(live, (state) => state.samples.get(database) ?? NO_SAMPLES);
}

export function useJob(database: string): ApplyJob | undefined {
  return useStore(live, (state) => state.jobs.get(database));
}
