import { CircleAlert, Info, TriangleAlert } from "lucide-react";
import type { ReactNode } from "react";
import type { LintReport } from "@/contracts/console-session";

const LOOKS = {
  info: { icon: Info, style: "text-faint" },
  warn: { icon: TriangleAlert, style: "text-warn" },
  error: { icon: CircleAlert, style: "text-danger" },
};

/**
 * Lists the editor's underlines as text. Syntax errors are left out, since every half-typed
 * statement has one.
 */
export function LintList({
  report,
}: {
  report: (LintReport & { sql: string }) | undefined;
}): ReactNode {
  const lints = report?.lints.filter(({ rule }) => rule !== "syntax").slice(0, 50) ?? [];
  if (!report || lints.length === 0) return null;
  return (
    <ul
      aria-label="Lints"
      tabIndex={0}
      className="max-h-[4.75rem] shrink-0 overflow-y-auto border-t bg-surface px-3 py-1 text-xs"
    >
      {lints.map(({ rule, from, message, severity }) => {
        const { icon: Icon, style } = LOOKS[severity];
        return (
          <li key={`${rule} ${from}`} className="flex items-start gap-2 py-0.5">
            <Icon role="img" aria-label={severity} className={`mt-px ${style}`} />
            <span className="min-w-0 flex-1 text-muted">{message}</span>
            <span className="whitespace-nowrap text-faint">
              {rule} · line {report.sql.slice(0, from).split("\n").length}
            </span>
          </li>
        );
      })}
    </ul>
  );
}
