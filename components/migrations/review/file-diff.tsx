import type { ReactNode } from "react";
import type { FileChange } from "@/contracts/safer-version";
import { DIFF_MARKS, type DiffLine, diffLines } from "@/lib/line-diff";
import { Badge } from "../../ui/badge";

const LINE_STYLES: Record<DiffLine["kind"], string> = {
  same: "text-muted",
  gap: "text-faint",
  removed: "bg-danger-soft",
  added: "bg-ok-soft",
};

export function FileDiff({ change: { path, before, after } }: { change: FileChange }): ReactNode {
  return (
    <section aria-label={path} className="shrink-0 overflow-hidden rounded-lg border text-xs">
      <div className="flex items-center gap-2 border-b bg-canvas px-3 py-2">
        <h3 className="wrap-anywhere flex-1 font-medium font-mono">{path}</h3>
        {before === null && <Badge tone="ok">New file</Badge>}
      </div>
      <div className="py-1 font-mono leading-5">
        {[...diffLines(before ?? "", after).entries()].map(([index, { kind, text }]) => (
          <div key={index} className={`flex gap-2 whitespace-pre-wrap px-3 ${LINE_STYLES[kind]}`}>
            <span className="w-2 shrink-0 select-none">{DIFF_MARKS[kind]}</span>
            <span className="wrap-anywhere">{text}</span>
          </div>
        ))}
      </div>
    </section>
  );
}
