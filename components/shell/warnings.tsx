import { ChevronDown, TriangleAlert } from "lucide-react";
import type { ReactNode } from "react";
import type { ErrorBody } from "@/contracts/errors";
import { ErrorNotice } from "../ui/states";

/** Settings that have no effect, each with its cause and its fix. */
export function WarningList({ warnings }: { warnings: ErrorBody[] }): ReactNode {
  if (warnings.length === 0) return null;
  return (
    <div className="flex flex-col gap-2">
      {warnings.map((warning) => (
        <ErrorNotice key={warning.message} tone="warn" error={warning} />
      ))}
    </div>
  );
}

/** The same in one line that opens, for screens that need their room. */
export function WarningsBanner({ warnings }: { warnings: ErrorBody[] }): ReactNode {
  const [first, ...others] = warnings;
  if (!first) return null;
  return (
    <details className="group shrink-0 border-warn/30 border-b">
      <summary className="flex min-h-7 cursor-pointer list-none items-center justify-center gap-1.5 bg-warn-soft px-3 text-warn text-xs">
        <TriangleAlert />
        <span className="truncate">{first.message}</span>
        {others.length > 0 && (
          <span className="shrink-0 font-semibold">And {others.length} more.</span>
        )}
        <ChevronDown className="group-open:rotate-180" />
      </summary>
      <div className="mx-auto max-w-3xl p-3">
        <WarningList warnings={warnings} />
      </div>
    </details>
  );
}
