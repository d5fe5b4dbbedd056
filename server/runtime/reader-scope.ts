import { AsyncLocalStorage } from "node:async_hooks";
import { processWide } from "../base/process-wide";

/** Says whether the caller is only a viewer of the database with this name. */
type IsViewerOf = (database: string) => boolean;

const scope = processWide("reader-scope", () => new AsyncLocalStorage<IsViewerOf>());

/**
 * Every operation runs inside this, so that the registry can pick the database role without being
 * told.
 */
export function runAs<T>(isViewerOf: IsViewerOf, work: () => T): T {
  return scope.run(isViewerOf, work);
}

/** False outside an operation, where the studio works for itself, as the sampler does. */
export function callerIsViewerOf(database: string): boolean {
  return scope.getStore()?.(database) ?? false;
}
