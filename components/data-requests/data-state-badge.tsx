import { CircleHelp, Play, Undo2 } from "lucide-react";
import type { ReactNode } from "react";
import type { DataRequestState, RowTally } from "@/contracts/data-requests";
import { plural } from "@/lib/format";
import { StateBadge } from "../requests/state-badge";
import { Badge } from "../ui/badge";

export function describeTally({ rows, mayBeMore }: RowTally, noun: string): string {
  return `${mayBeMore ? "At least " : ""}${plural(rows, noun)}`;
}

export function DataStateBadge({ state }: { state: DataRequestState }): ReactNode {
  if (state === "running")
    return (
      <Badge tone="accent" icon={Play}>
        Started
      </Badge>
    );
  if (state === "outgrown")
    return (
      <Badge tone="danger" icon={Undo2}>
        Rolled back
      </Badge>
    );
  if (state === "unknown")
    return (
      <Badge tone="warn" icon={CircleHelp}>
        Outcome unknown
      </Badge>
    );
  return <StateBadge request={{ state, isVoid: false, direction: "up" }} />;
}
