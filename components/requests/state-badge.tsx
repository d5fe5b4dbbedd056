import { Ban, Check, CheckCheck, Clock, type LucideIcon, Replace, Undo2, X } from "lucide-react";
import type { ReactNode } from "react";
import type { ListedRequest, RequestState } from "@/contracts/approvals";
import { Badge, type Tone } from "../ui/badge";

const LOOKS: Record<RequestState | "void", { tone: Tone; icon: LucideIcon; label: string }> = {
  open: { tone: "warn", icon: Clock, label: "Awaiting review" },
  approved: { tone: "accent", icon: Check, label: "Approved" },
  applied: { tone: "ok", icon: CheckCheck, label: "Applied" },
  rejected: { tone: "danger", icon: X, label: "Rejected" },
  withdrawn: { tone: "neutral", icon: Undo2, label: "Withdrawn" },
  superseded: { tone: "neutral", icon: Replace, label: "Superseded" },
  void: { tone: "neutral", icon: Ban, label: "Void" },
};

export function StateBadge({
  request: { state, isVoid, direction },
}: {
  request: Pick<ListedRequest, "state" | "isVoid" | "direction">;
}): ReactNode {
  const { label, ...look } = LOOKS[isVoid ? "void" : state];
  if (direction === "down" && state === "applied") return <Badge {...look}>Rolled back</Badge>;
  // A request's title is its author's, and may not say that it undoes migrations.
  const prefix = direction === "down" ? "Rollback: " : "";
  return <Badge {...look}>{prefix + label}</Badge>;
}
