import { useEffect } from "react";
import type { StudioEvent } from "@/contracts/events";
import type { ApplyJob } from "@/contracts/jobs";
import type { MonitorState, Point, Sample } from "@/contracts/monitoring";
import { queryString } from "@/lib/paths";
import { RANGES } from "@/lib/time-ranges";
import { createStore, useStore } from "./store";

const CHART_WINDOW_MS = RANGES["5m"].spanMs;
const RETRY_MS = 5000;
const NO_SAMPLES: Sample[] = [];

interface LiveState {
  /** False once the stream has failed, until it is back. */
  connected: boolean;
  /** Team mode's state database does not answer. */
  isStateDown: boolean;
  samples: Map<string, Sample[]>;
  /** Each database's latest apply. */
  jobs: Map<string, ApplyJob>;
  /** How many times the stream has connected. Events sent between two connections are lost. */
  connections: number;
  /** How often it was opened again after it had been lost. */
  reconnections: number;
  /** How many times a database was added or removed, in this tab or another. */
  databaseChanges: number;
  /** The database whose full monitoring is streamed, its current state, and its points so far. */
  watched: string | null;
  monitor: MonitorState | undefined;
  points: Point[];
}

export const live = createStore<LiveState>({
  connected: true,
  isStateDown: false,
  samples: new Map(),
  jobs: new Map(),
  connections: 0,
  reconnections: 0,
  databaseChanges: 0,
  watched: null,
  monitor: undefined,
  points: [],
});

function afterDatabaseChange(state: LiveState, removed: string | undefined): LiveState {
  const without = <T>(byName: Map<string, T>): Map<string, T> =>
    new Map([...byName].filter(([name]) => name !== removed));
  return {
    ...state,
    samples: without(state.samples),
    jobs: without(state.jobs),
    databaseChanges: state.databaseChanges + 1,
  };
}

function reduce(state: LiveState, event: StudioEvent): LiveState {
  if (event.type === "job") {
    const shown = state.jobs.get(event.job.database);
    return shown && shown.startedAt > event.job.startedAt
      ? state
      : { ...state, jobs: new Map(state.jobs).set(event.job.database, event.job) };
  }
  if (event.type === "databases") return afterDatabaseChange(state, event.removed);
  if (event.type === "access") return state;
  if (event.type === "state") return { ...state, isStateDown: event.isDown };
  if (event.type === "closing") return { ...state, connected: false };
  if (event.type === "monitor") {
    const { point } = event.state;
    const earlier = state.points.filter(
      ({ at }) => at < point.at && at >= point.at - CHART_WINDOW_MS,
    );
    return event.database === state.watched
      ? { ...state, monitor: event.state, points: [...earlier, point] }
      : state;
  }
  const first = event.samples[0];
  const last = event.samples.at(-1);
  if (!first || !last) return state;
  const kept = (state.samples.get(event.database) ?? []).filter(
    ({ at }) => at < first.at && at > last.at - CHART_WINDOW_MS,
  );
  return {
    ...state,
    samples: new Map(state.samples).set(event.database, [...kept, ...event.samples]),
  };
}

/**
 * Keeps the tab's one event stream open. A hidden tab closes it, because browsers allow only six
 * connections per origin.
 */
export function useLiveConnection(): void {
  const watch = useStore(live, (state) => state.watched);
  useEffect(() => {
    let source: EventSource | undefined;
    let retry: ReturnType<typeof setTimeout> | undefined;
    function onError(): void {
      live.update((state) => ({ ...state, connected: false }));
      // A browser gives up on a stream that is refused, as by a proxy while the studio restarts.
      if (source?.readyState === EventSource.CLOSED) retry = setTimeout(follow, RETRY_MS);
    }
    function follow(): void {
      clearTimeout(retry);
      source?.close();
      if (document.hidden) return;
      source = new EventSource(`/api/v1/events${queryString({ watch })}`);
      source.onopen = () =>
        live.update((state) => ({
          ...state,
          connected: true,
          isStateDown: false,
          jobs: new Map(),
          connections: state.connections + 1,
          reconnections: state.reconnections + Number(!state.connected),
        }));
      source.onerror = onError;
      source.onmessage = ({ data }) =>
        live.update((state) => reduce(state, JSON.parse(data) as StudioEvent));
    }
    follow();
    document.addEventListener("visibilitychange", follow);
    return () => {
      document.removeEventListener("visibilitychange", follow);
      clearTimeout(retry);
      source?.close();
    };
  }, [watch]);
}

/** Streams a database's full monitoring for as long as the calling component is mounted. */
export function useWatch(database: string): void {
  useEffect(() => {
    const watch = (watched: string | null): void =>
      live.update((state) => ({ ...state, watched, monitor: undefined, points: [] }));
    watch(database);
    return () => watch(null);
  }, [database]);
}

export function useMonitor(database: string): MonitorState | undefined {
  return useStore(live, (state) => (state.watched === database ? state.monitor : undefined));
}

export function useSamples(database: string): Sample[] {
  return useStore(live, (state) => state.samples.get(database) ?? NO_SAMPLES);
}

export function useJob(database: string): ApplyJob | undefined {
  return useStore(live, (state) => state.jobs.get(database));
}
