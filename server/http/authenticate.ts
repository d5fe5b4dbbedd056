import { type Caller, INGEST_CALLER, localCaller } from "../access/caller";
import { holdsIngestToken } from "../access/ingest-token";
import { holdsLaunchToken, unauthorizedError } from "../access/launch-token";
import { requestScope } from "./request-scope";

/** Checks the token a second time, behind the gate, so that the app is closed even if it is served without one. */
export function authenticate(headers: Pick<Headers, "get">): Caller {
  if (holdsIngestToken(headers.get("authorization"))) return INGEST_CALLER;
  if (!holdsLaunchToken((name) => headers.get(name))) throw unauthorizedError();
  return localCaller(requestScope.getStore()?.signal);
}
