import type { RequestView } from "../contracts/approvals";
import { reviewAsMarkdown } from "../lib/review-markdown";

/** A fence that no text inside can close. */
function fenced(text: string): string {
  const longest = Math.max(2, ...(text.match(/`+/g) ?? []).map((run) => run.length));
  const fence = "`".repeat(longest + 1);
  return `${fence}text\n${text}\n${fence}`;
}

/** For a pull request's comment, or a job's summary. The stored review holds no values. */
export function requestAsMarkdown(
  { id, url, state, review }: RequestView,
  warnings: string[],
): string {
  const standing = state === "open" ? "waits for an admin's approval" : `is ${state}`;
  return [
    `[Request #${id}](${url}) ${standing}.`,
    ...(warnings.length > 0 ? [fenced(warnings.join("\n"))] : []),
    reviewAsMarkdown(review),
  ].join("\n\n");
}
