import type { IncomingMessage, ServerResponse } from "node:http";
import type { ErrorBody } from "../../contracts/errors";
import type { Caller } from "../access/caller";
import type { StudioError } from "../base/errors";

export interface Visit {
  request: IncomingMessage;
  response: ServerResponse;
  url: URL;
  nonce: string;
}

/** How a studio knows who may come in: by its launch token, or by the team's accounts. */
export interface Authenticator {
  checkOrigin(request: IncomingMessage): StudioError | undefined;
  /** Answers the requests that are about coming in. True if it has. */
  answer(visit: Visit): Promise<boolean>;
  /** Throws for a stranger. */
  identify(visit: Visit): Promise<Caller>;
  /** Answers a request that failed at the gate. */
  turnAway(visit: Omit<Visit, "url">, error: ErrorBody): void;
}

export function redirect(response: ServerResponse, location: string, cookies: string[] = []): void {
  response
    .writeHead(303, { Location: location, "Set-Cookie": cookies, "Cache-Control": "no-store" })
    .end();
}
