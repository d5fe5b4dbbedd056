// How far the checks on the target may go with a plan's own expressions.
import type { Script } from "../../../../contracts/migration-target";
import type { ReviewOptions } from "../../../../contracts/review";

export type CheckLimit = "none" | "only-computes" | "no-rows";

export const ROWS_ARE_MASKED = "uploaded SQL is not checked against a database with masked columns";

export function checkLimitFor(scripts: Script[], { readsNoRows }: ReviewOptions): CheckLimit {
  if (readsNoRows) return "no-rows";
  return scripts.some(({ isUploaded }) => isUploaded) ? "only-computes" : "none";
}
