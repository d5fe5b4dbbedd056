import { AsyncLocalStorage } from "node:async_hooks";
import type { Caller } from "../access/caller";
import { processWide } from "../base/process-wide";

/** What the HTTP server knows about a request and Next does not pass on to a page. */
export interface RequestScope {
  /** Whom the gate let in. Undefined for a probe. */
  caller: Caller | undefined;
  /** Aborts when the client disconnects before the answer is complete. */
  signal: AbortSignal;
  /** The address, unless this is a navigation or an action inside the running app. */
  pageLoad: URL | undefined;
  nonce: string;
  /** Closes the connection without ending the response. */
  cut(): void;
}

export const requestScope: AsyncLocalStorage<RequestScope> = processWide(
  "request-scope",
  () => new AsyncLocalStorage(),
);
