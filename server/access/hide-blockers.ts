import type { RequestEvent } from "../../contracts/approvals";
import type { ErrorBody } from "../../contracts/errors";
import type { Hazard } from "../../contracts/review";
import { describeLockWait, errorWithoutQueries, withoutQueries } from "../../lib/blockers";

/**
 * The first blocker in stored text, and all that follows it, since the end of a query cannot be
 * told. The facts in brackets are kept, unless they hold an "@": masking a password in them may
 * have run on into the query.
 */
const STORED_BLOCKER =
  /((?:Blocked by|would wait right now for) process \d+)( \([^@]*?\)(?=: |$))?.*/s;

/**
 * For records that hold their blockers only as text: the jobs and reviews of earlier versions, and
 * a request's events.
 */
function cutStoredText(text: string): string {
  return text.replace(STORED_BLOCKER, "$1$2");
}

function hideInError(error: ErrorBody): ErrorBody {
  if (error.details?.blockers) return errorWithoutQueries(error);
  return { ...error, why: cutStoredText(error.why) };
}

function hideInHazard(hazard: Hazard): Hazard {
  if (!hazard.blockers) return { ...hazard, message: cutStoredText(hazard.message) };
  const blockers = withoutQueries(hazard.blockers);
  return { ...hazard, blockers, message: describeLockWait(hazard.table, blockers) };
}

/** Takes the blockers' queries out of a record's sentences, if it is of a kind that names any. */
export function hideBlockerQueries(record: object): object {
  const { code, kind, why, message, text } = record as Partial<
    ErrorBody & Pick<Hazard | RequestEvent, "kind"> & Pick<RequestEvent, "text">
  >;
  if (code === "lock_timeout" && typeof why === "string") return hideInError(record as ErrorBody);
  if (kind === "lock-wait" && typeof message === "string") return hideInHazard(record as Hazard);
  if (kind === "failed" && typeof text === "string")
    return { ...record, text: cutStoredText(text) };
  return record;
}
