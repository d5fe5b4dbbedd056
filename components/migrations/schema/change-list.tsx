import { Minus, Pencil, Plus } from "lucide-react";
import type { ReactNode } from "react";
import type { SchemaChange } from "@/contracts/schema";
import { Badge } from "../../ui/badge";

const LOOKS = {
  added: { tone: "ok", icon: Plus },
  removed: { tone: "danger", icon: Minus },
  changed: { tone: "warn", icon: Pencil },
} as const;
const PLAIN_LABELS = { added: "Added", removed: "Removed", changed: "Changed" };
const MAX_SHOWN = 300;

export function ChangeList({
  changes,
  labels = PLAIN_LABELS,
}: {
  changes: SchemaChange[];
  labels?: typeof PLAIN_LABELS;
}): ReactNode {
  return (
    <ul aria-label="Schema changes" className="divide-y rounded-lg border bg-surface">
      {changes.slice(0, MAX_SHOWN).map(({ object, kind, change, detail }) => (
        <li key={`${kind} ${object}`} className="flex items-start gap-3 px-3 py-2">
          <div className="wrap-anywhere min-w-0 flex-1 text-xs leading-5">
            <span className="text-faint">{kind}</span>{" "}
            <span className="font-medium font-mono">{object}</span>
            {detail && <p className="font-mono text-faint">{detail}</p>}
          </div>
          <Badge {...LOOKS[change]}>{labels[change]}</Badge>
        </li>
      ))}
      {changes.length > MAX_SHOWN && (
        <li className="px-3 py-2 text-faint">And {changes.length - MAX_SHOWN} more.</li>
      )}
    </ul>
  );
}
