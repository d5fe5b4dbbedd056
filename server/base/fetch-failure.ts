import { systemCodeOf } from "./errors";

/** Why a `fetch` failed, without its URL, which may hold a secret. */
export function fetchFailure(error: unknown): string {
  if (error instanceof Error && error.name === "TimeoutError") return "It did not answer in time.";
  return `It cannot be reached (${systemCodeOf((error as Error | undefined)?.cause) ?? "no connection"}).`;
}
