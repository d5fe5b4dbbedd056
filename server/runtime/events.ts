import type { StudioEvent } from "../../contracts/events";

type Listener = (event: StudioEvent) => void;

/** What happens in one studio, for whoever follows it. */
export class Events {
  private readonly listeners = new Set<Listener>();

  publish(event: StudioEvent): void {
    for (const listener of this.listeners) listener(event);
  }

  /** Returns the function that ends the subscription. */
  subscribe(listener: Listener): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }
}
