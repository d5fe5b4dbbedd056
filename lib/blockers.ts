// Every sentence about a blocker is made here, from data. To hide a query, drop that field and make
// the sentence again.
import type { Blocker } from "../contracts/blockers";
import type { ErrorBody } from "../contracts/errors";

export function describeBlocker(blocker: Blocker): string {
  const { pid, user, application, state, seconds, query } = blocker;
  const age = seconds === null ? null : `open for ${seconds} s`;
  const facts = [user, application, state, age].filter(Boolean).join(", ");
  return `process ${pid} (${facts})${query ? `: ${query}` : ""}`;
}

export function withoutQueries(blockers: Blocker[]): Blocker[] {
  return blockers.map((blocker) => ({ ...blocker, query: null }));
}

/** Makes `blockers` the ones that an error names, both in its details and at the end of its `why`. */
export function blockedBy(error: ErrorBody, blockers: Blocker[]): ErrorBody {
  const reason = error.details?.reason ?? error.why;
  const lines = blockers.map((blocker) => `Blocked by ${describeBlocker(blocker)}`);
  return {
    ...error,
    why: [reason, ...lines].join("\n"),
    details: { ...error.details, reason, blockers },
  };
}

export function errorWithoutQueries(error: ErrorBody): ErrorBody {
  const blockers = error.details?.blockers;
  return blockers ? blockedBy(error, withoutQueries(blockers)) : error;
}

/** The message of a `lock-wait` hazard. */
export function describeLockWait(table: string | null, [first, ...others]: Blocker[]): string {
  const holder = first ? describeBlocker(first) : "another session";
  const more = others.length ? `, and ${others.length} more` : "";
  return `Its lock on ${table} would wait right now for ${holder}${more}`;
}
