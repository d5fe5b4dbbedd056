import { SlidersHorizontal, X } from "lucide-react";
import type { ReactNode } from "react";
import type { SettingList } from "@/contracts/console";
import { Button, IconButton } from "../ui/button";

interface Props {
  settings: SettingList;
  /** A run or an open transaction is using them. */
  isLocked: boolean;
  onChange(settings: SettingList): void;
}

/** The tab's settings, made with SET. They apply to every run. */
export function SettingsBar({ settings, isLocked, onChange }: Props): ReactNode {
  if (settings.length === 0) return null;
  return (
    <section
      aria-label="Settings of this tab"
      className="flex shrink-0 items-start gap-2 border-b bg-surface px-3 py-1.5 text-xs"
    >
      <span className="flex h-6 shrink-0 items-center gap-1.5 text-muted">
        <SlidersHorizontal /> This tab runs with
      </span>
      <ul className="flex max-h-20 min-w-0 flex-1 flex-wrap gap-1 overflow-y-auto">
        {settings.map(([name, value]) => (
          <li
            key={name}
            className="flex h-6 max-w-full items-center rounded-md bg-accent-soft pl-2 font-mono"
          >
            <span className="truncate" title={value}>
              {name} = <span className="font-medium">{value || "''"}</span>
            </span>
            <IconButton
              size="small"
              icon={X}
              label={`Clear ${name}`}
              disabled={isLocked}
              onClick={() => onChange(settings.filter(([other]) => other !== name))}
            />
          </li>
        ))}
      </ul>
      {settings.length > 1 && (
        <Button variant="ghost" size="small" disabled={isLocked} onClick={() => onChange([])}>
          Clear all
        </Button>
      )}
    </section>
  );
}
