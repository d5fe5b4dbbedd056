import type { Direction } from "./migrations";
import type { Review } from "./plan-review";

export type RequestState = "open" | "approved" | "rejected" | "withdrawn" | "applied";

export interface RequestEvent {
  id: number;
  at: string;
  actor: string;
  kind: "opened" | "comment" | "failed" | Exclude<RequestState, "open">;
  text: string;
}

export interface RequestSummary {
  id: number;
  database: string;
  title: string;
  author: string;
  createdAt: string;
  state: RequestState;
  /** Down for a rollback. */
  direction: Direction;
  /** The node that it leads to. Null is every head, or in a rollback one migration back. */
  target: string | null;
  /** Of the exact statements and the position that they start from. */
  digest: string;
}

/** A plan for a protected database, as it was when someone asked to run it. */
export interface StoredRequest extends RequestSummary {
  review: Review;
  events: RequestEvent[];
}

export interface RequestStore {
  create(
    request: Omit<StoredRequest, "id" | "createdAt" | "state" | "events">,
    description: string,
  ): Promise<number>;
  get(id: number): Promise<StoredRequest>;
  /** The newest first. */
  list(database: string): Promise<RequestSummary[]>;
  /**
   * With `move`, the state changes too. False, and nothing is added, if it is no longer one of
   * `from`.
   */
  addEvent(
    id: number,
    event: Omit<RequestEvent, "id" | "at">,
    move?: { from: RequestState[]; to: RequestState },
  ): Promise<boolean>;
}

export interface ListedRequest extends RequestSummary {
  /**
   * Its statements or the database's position have changed. Null when that could not be checked.
   */
  isVoid: boolean | null;
  /** When `author` is a token, the people who own it or have owned it. They are its authors too. */
  onBehalfOf: string[];
}

export interface RequestView extends StoredRequest, ListedRequest {
  url: string;
}
