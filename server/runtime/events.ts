import type { StudioEvent } from "../../contracts/events";
import { processWide } from "../base/process-wide";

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
