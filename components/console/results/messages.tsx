import { TriangleAlert } from "lucide-react";
import type { ReactNode } from "react";
import type { Notice, StatementResult } from "@/contracts/console";
import { plural } from "@/lib/format";

function linesOf({ severity, message, detail, hint }: Notice): string[] {
  return [
    `${severity}: ${message}`,
    ...(detail ? [`DETAIL: ${detail}`] : []),
    ...(hint ? [`HINT: ${hint}`] : []),
  ];
}

/** The notices that the server sent along with its results. */
export function Notices({ notices }: { notices: Notice[] }): ReactNode {
  if (notices.length === 0) return null;
  return (
    <pre
      role="log"
      aria-label="Notices"
      tabIndex={0}
      className="wrap-anywhere max-h-28 shrink-0 overflow-y-auto whitespace-pre-wrap border-b px-3 py-1.5 font-mono text-muted text-xs leading-5"
    >
      {notices.flatMap(linesOf).join("\n")}
    </pre>
  );
}

/** Each warning once, with the numbers of the statements that it is about. */
function gather(results: StatementResult[]): [string, number[]][] {
  const numbers = new Map<string, number[]>();
  for (const [index, { warnings }] of results.entries()) {
    for (const { message } of warnings) {
      const list = numbers.get(message) ?? [];
      list.push(index + 1);
      numbers.set(message, list);
    }
  }
  return [...numbers];
}

/** The studio's own warnings, for the whole run. */
export function Warnings({ results }: { results: StatementResult[] }): ReactNode {
  const warnings = gather(results);
  if (warnings.length === 0) return null;
  return (
    <ul
      aria-label="Warnings"
      tabIndex={0}
      className="max-h-28 shrink-0 overflow-y-auto border-b bg-warn-soft px-3 py-1 text-xs"
    >
      {warnings.map(([message, numbers]) => (
        <li key={message} className="flex items-start gap-2 py-0.5">
          <TriangleAlert className="mt-px text-warn" />
          <span className="wrap-anywhere min-w-0 flex-1">{message}</span>
          {results.length > 1 && (
            <span className="whitespace-nowrap text-muted">
              {numbers.length > 1 ? plural(numbers.length, "statement") : `statement ${numbers[0]}`}
            </span>
          )}
        </li>
      ))}
    </ul>
  );
}
