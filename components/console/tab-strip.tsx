import { LoaderCircle, Plus, TriangleAlert, X } from "lucide-react";
import { type ReactNode, useState } from "react";
import { Button, IconButton } from "../ui/button";
import { Dialog } from "../ui/dialog";
import { toast } from "../ui/toast";
import { type Draft, type Drafts, hasUnsavedText } from "./drafts";
import { forgetRun, useRun } from "./runs";

interface Props {
  drafts: Drafts;
  current: Draft;
  onChoose(id: string): void;
}

function Tab({
  draft,
  isCurrent,
  onChoose,
  onClose,
}: {
  draft: Draft;
  isCurrent: boolean;
  onChoose(): void;
  onClose(): void;
}): ReactNode {
  const { running, transaction } = useRun(draft.id);
  const refuse = (): void =>
    toast("warn", "This tab has an open transaction.", "Commit it or roll it back first.");
  return (
    <li
      className={`group flex shrink-0 items-center border-r pr-1.5 ${isCurrent ? "bg-surface shadow-[inset_0_2px_var(--accent-solid)]" : "text-muted hover:text-ink"}`}
    >
      <button
        type="button"
        aria-current={isCurrent || undefined}
        className="flex h-full max-w-48 items-center gap-1.5 pr-1 pl-3 font-medium -outline-offset-2"
        onClick={onChoose}
      >
        {running ? (
          <LoaderCircle role="img" aria-label="Running" className="animate-spin" />
        ) : (
          transaction && (
            <TriangleAlert role="img" aria-label="Open transaction" className="text-warn" />
          )
        )}
        <span className="truncate">{draft.title}</span>
        {draft.saved && hasUnsavedText(draft) && (
          <span
            role="img"
            aria-label="Changed"
            className="size-1.5 shrink-0 rounded-full bg-accent-solid"
          />
        )}
      </button>
      <IconButton
        label={`Close ${draft.title}`}
        icon={X}
        size="small"
        onClick={transaction ? refuse : onClose}
      />
    </li>
  );
}

export function TabStrip({ drafts, current, onChoose }: Props): ReactNode {
  const [closing, setClosing] = useState<Draft>();
  function close({ id }: Draft): void {
    forgetRun(id);
    drafts.close(id);
    setClosing(undefined);
  }
  const isInHistory = ({ sql }: Draft): boolean =>
    drafts.history.some((entry) => entry.sql === sql.trim());
  return (
    <nav
      aria-label="Query tabs"
      className="flex h-10 shrink-0 items-center gap-1 shadow-[inset_0_-1px_var(--line)]"
    >
      <ul className="flex h-full overflow-x-auto">
        {drafts.tabs.map((draft) => (
          <Tab
            key={draft.id}
            draft={draft}
            isCurrent={draft === current}
            onChoose={() => onChoose(draft.id)}
            onClose={() =>
              hasUnsavedText(draft) && !isInHistory(draft) ? setClosing(draft) : close(draft)
            }
          />
        ))}
      </ul>
      <IconButton label="New tab" icon={Plus} onClick={() => onChoose(drafts.open({}))} />
      {closing && (
        <Dialog
          title={`Close “${closing.title}”?`}
          description="Its text is not saved, and would be lost."
          actions={
            <Button type="submit" variant="danger">
              Discard and close
            </Button>
          }
          onSubmit={() => close(closing)}
          onClose={() => setClosing(undefined)}
        />
      )}
    </nav>
  );
}
