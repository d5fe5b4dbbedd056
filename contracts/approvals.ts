import type { ErrorBody } from "./errors";
import type { Direction } from "./migrations";
import type { Review } from "./plan-review";
import type { StoredUpload, UploadedFile } from "./uploads";

export type RequestState =
  "open" | "approved" | "rejected" | "withdrawn" | "superseded" | "applied";

export interface RequestEvent {
  id: number;
  at: string;
  actor: string;
  kind: "opened" | "comment" | "failed" | Exclude<RequestState, "open">;
  text: string;
  /** Why an apply failed. `text` has the same in a sentence. */
  error?: ErrorBody | undefined;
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
  /** Where its uploaded files came from, by its author's word. */
  branch?: string | null | undefined;
  commit?: string | null | undefined;
}

/** A plan for a protected database, as it was when someone asked to run it. */
export interface StoredRequest extends RequestSummary {
  review: Review;
  events: RequestEvent[];
  /** Without it, the request is for the files in the studio's own folder. */
  upload?: StoredUpload | null | undefined;
}

export interface RequestStore {
  create(
    request: Omit<StoredRequest, "id" | "createdAt" | "state" | "events">,
    description: string,
  ): Promise<number>;
  get(id: number): Promise<StoredRequest>;
  /** The newest first. */
  list(database: string): Promise<RequestSummary[]>;
  /** Those that are open or approved, however old. The newest first. */
  live(database: string): Promise<RequestSummary[]>;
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

export interface RequestView extends Omit<StoredRequest, "upload">, ListedRequest {
  url: string;
  /** The uploaded files of the migrations that it runs. */
  upload?: { tool: string; files: UploadedFile[] } | undefined;
}

export interface OpenedRequest extends Pick<Review, "verdict" | "rehearsal"> {
  id: number;
  database: string;
  url: string;
  state: RequestState;
  migrations: string[];
  warnings: string[];
  /** For an upload: the same files had opened this request already. */
  isRepeat?: boolean;
  /** For an upload: the branch's earlier requests, which it closed. */
  superseded?: number[];
}

/** What a checkout's files would run, and the open or approved request for exactly that. */
export interface FoundRequest {
  pending: string[];
  request: RequestSummary | null;
}
