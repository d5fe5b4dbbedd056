import type { Caller } from "../access/caller";
import { unauthorizedError } from "../access/launch-token";
import { requestScope } from "./request-scope";

/** Only the gate can name a caller, so the app is closed even if it is served without one. */
export function authenticate(): Caller {
  const scope = requestScope.getStore();
  if (!scope?.caller) throw unauthorizedError();
  return { ...scope.caller, signal: scope.signal };
}
