import type { Blocker } from "../contracts/migration-target";

export function describeBlocker({
  pid,
  user,
  application,
  state,
  seconds,
  query,
}: Blocker): string {
  const facts = [user, application, state, seconds === null ? null : `open for ${seconds} s`]
    .filter(Boolean)
    .join(", ");
  return `process ${pid} (${facts})${query ? `: ${query}` : ""}`;
}

/**
 * An error's or a hazard's words up to the first blocker's statement, whose end cannot be told from
 * what follows it.
 */
export function withoutBlockerQueries(text: string): string {
  return text.replace(/((?:Blocked by|would wait right now for) process \d+ \(.*?\)): .*/s, "$1");
}
