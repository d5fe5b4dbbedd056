import {
  CircleCheck,
  CircleDashed,
  CircleHelp,
  CircleX,
  FileDiff,
  FileX,
  History,
  LoaderCircle,
  type LucideIcon,
  MapPinOff,
  Split,
} from "lucide-react";
import type { Environment, MigrationState, MigrationStatus } from "@/server/types";
import type { Tone } from "../ui/badge";

export interface Look {
  label: string;
  tone: Tone;
  icon: LucideIcon;
}

const LOOKS: Record<MigrationState, Look> = {
  applied: { label: "Applied", tone: "ok", icon: CircleCheck },
  pending: { label: "Pending", tone: "neutral", icon: CircleDashed },
  failed: { label: "Failed", tone: "danger", icon: CircleX },
  modified: { label: "Modified", tone: "warn", icon: FileDiff },
  missing: { label: "Missing", tone: "warn", icon: FileX },
};

export function lookOf(status: Omit<MigrationStatus, "id"> | undefined): Look {
  if (!status) return { label: "Unknown", tone: "neutral", icon: CircleHelp };
  if (status.running) return { label: "Applying", tone: "accent", icon: LoaderCircle };
  if (status.offPath) return { label: "Other path", tone: "neutral", icon: Split };
  return status.outOfOrder ? { label: "Out of order", tone: "warn", icon: History } : LOOKS[status.state];
}

/** A database's place in the history, in a word or two. */
export function summarize({ standing, route, error }: Environment): Look {
  if (error) return { label: standing ? "Cannot be planned" : "Ledger unreadable", tone: "warn", icon: CircleHelp };
  if (!standing) return { label: "Checking", tone: "neutral", icon: LoaderCircle };
  const count = (state: MigrationState): number =>
    standing.migrations.filter((status) => status.state === state).length;
  if (count("failed")) return { ...LOOKS.failed, label: "Migration failed" };
  if (standing.offGraph) return { label: "Off the graph", tone: "warn", icon: MapPinOff };
  const odd = (["modified", "missing"] as const).find(count);
  if (odd) return { ...LOOKS[odd], label: `${count(odd)} ${odd}` };
  return route.length
    ? { ...LOOKS.pending, tone: "accent", label: `${route.length} pending` }
    : { ...LOOKS.applied, label: "Up to date" };
}

/** A hash is cut to the length that people read. */
export function nodeLabel(id: string): string {
  return id.replace(/^sha256:(?=empty$)/, "").replace(/^(?:sha256:)?([\da-f]{7})[\da-f]{57}$/, "$1");
}
