import type { ApplyJob } from "./migrations/jobs";
import type { MonitorState, Sample } from "./monitoring/types";
import { processWide } from "./process-wide";

export type StudioEvent =
  | { type: "samples"; database: string; samples: Sample[] }
  | { type: "monitor"; database: string; state: MonitorState }
  | { type: "job"; job: ApplyJob }
  /** Somebody's rights have changed. It is for the gate, and reaches no page. */
  | { type: "access" }
  | { type: "closing" };

type Listener = (event: StudioEvent) => void;

const listeners = processWide("listeners", () => new Set<Listener>());

export function publish(event: StudioEvent): void {
  for (const listener of listeners) listener(event);
}

/** Returns the function that ends the subscription. */
export function subscribe(listener: Listener): () => void {
  listeners.add(listener);
  return () => void listeners.delete(listener);
}
