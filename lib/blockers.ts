import type { Blocker } from "../server/types";

export function describeBlocker({ pid, user, application, state, seconds, query }: Blocker): string {
  const facts = [user, application, state, seconds === null ? null : `open for ${seconds} s`]
    .filter(Boolean)
    .join(", ");
  return `process ${pid} (${facts})${query ? `: ${query}` : ""}`;
}
