import { CopyPlus, Redo2, Trash2, Undo2 } from "lucide-react";
import type { ReactNode } from "react";
import { plural } from "@/lib/format";
import { useNouns } from "../../shell/studio-context";
import { Button, IconButton } from "../../ui/button";
import { deleteSelection, duplicateSelection, selectedRows } from "../sheet-actions";
import type { Staged } from "../staging/staging";
import type { Sheet } from "../use-sheet";
import { RowCounter } from "./row-count";

export function describeStaged(staged: Staged): string {
  const counts = (["insert", "update", "delete"] as const).map(
    (op) => [op, [...staged.values()].filter((row) => row.op === op).length] as const,
  );
  return counts
    .filter(([, count]) => count > 0)
    .map(([op, count]) => plural(count, op))
    .join(", ");
}

export function StatusBar({ sheet, onReview }: { sheet: Sheet; onReview(): void }): ReactNode {
  const { staged, past, future, undo, redo, apply } = sheet.staging;
  const { row } = useNouns();
  const selected = selectedRows(sheet).length;
  return (
    <div className="shrink-0">
      {staged.size + past.length + future.length > 0 && (
        <section
          aria-label="Staged changes"
          className={`flex h-11 items-center gap-1 border-t px-4 ${staged.size ? "bg-warn-soft" : ""}`}
        >
          <p className="flex-1 truncate" aria-live="polite">
            <span className="font-medium">
              {staged.size ? `Staged: ${describeStaged(staged)}` : "Nothing is staged"}
            </span>
            {staged.size > 0 && <span className="text-muted"> · not stored until you commit</span>}
          </p>
          <IconButton label="Undo" icon={Undo2} disabled={past.length === 0} onClick={undo} />
          <IconButton label="Redo" icon={Redo2} disabled={future.length === 0} onClick={redo} />
          <Button
            variant="ghost"
            disabled={staged.size === 0}
            onClick={() => apply(() => new Map())}
          >
            Discard
          </Button>
          <Button variant="primary" disabled={staged.size === 0} title="Ctrl S" onClick={onReview}>
            Review and commit
          </Button>
        </section>
      )}
      <div className="flex h-8 items-center gap-2 whitespace-nowrap border-t bg-canvas px-4 text-faint text-xs tabular-nums">
        <RowCounter sheet={sheet} />
        {selected > 0 && (
          <span className="ml-auto flex items-center gap-1">
            <span className="mr-1">{plural(selected, row)} selected</span>
            {!sheet.lockedReason && (
              <>
                <Button
                  size="small"
                  variant="ghost"
                  icon={CopyPlus}
                  onClick={() => duplicateSelection(sheet)}
                >
                  Duplicate
                </Button>
                <Button
                  size="small"
                  variant="ghost"
                  icon={Trash2}
                  onClick={() => deleteSelection(sheet)}
                >
                  Delete
                </Button>
              </>
            )}
          </span>
        )}
      </div>
    </div>
  );
}
