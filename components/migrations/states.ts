import {
  CircleCheck,
  CircleDashed,
  CircleHelp,
  CircleX,
  FileDiff,
  FileX,
  FolderLock,
  History,
  LoaderCircle,
  Lock,
  type LucideIcon,
  MapPinOff,
  Split,
  TriangleAlert,
} from "lucide-react";
import type { Environment } from "@/contracts/migration-reports";
import type { MigrationState, MigrationStatus } from "@/contracts/migrations";
import { plural } from "@/lib/format";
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
  if (status.recordedBy?.unfinished)
    return { label: "Tried elsewhere", tone: "warn", icon: FolderLock };
  if (status.recordedBy) return { label: "Applied elsewhere", tone: "warn", icon: FolderLock };
  if (status.fromRequest && status.state === "applied")
    return { ...LOOKS.applied, label: `Applied from request #${status.fromRequest}` };
  if (status.offPath) return { label: "Other path", tone: "neutral", icon: Split };
  return status.outOfOrder
    ? { label: "Out of order", tone: "warn", icon: History }
    : LOOKS[status.state];
}

/** A database's place in the history, in a word or two. */
export function summarize({ standing, route, error }: Environment): Look {
  if (error?.code === "unsupported_tool" && !standing)
    return { label: `Managed by ${error.details?.tool}`, tone: "neutral", icon: FolderLock };
  if (error?.code === "no_migrations")
    return { label: "No migrations", tone: "neutral", icon: CircleDashed };
  if (error)
    return {
      label: standing ? "Cannot be planned" : "Ledger unreadable",
      tone: "warn",
      icon: CircleHelp,
    };
  if (!standing) return { label: "Checking", tone: "neutral", icon: LoaderCircle };
  const count = (state: MigrationState): number =>
    standing.migrations.filter((status) => status.state === state).length;
  if (count("failed")) return { ...LOOKS.failed, label: "Migration failed" };
  if (standing.offGraph) return { label: "Off the graph", tone: "warn", icon: MapPinOff };
  const odd = (["modified", "missing"] as const).find(count);
  if (odd) return { ...LOOKS[odd], label: `${count(odd)} ${odd}` };
  return progressOf(standing, route.length);
}

function progressOf(
  { readOnlyReason, warnings = [] }: NonNullable<Environment["standing"]>,
  pending: number,
): Look {
  if (readOnlyReason && pending)
    return { label: `Read-only, ${pending} behind`, tone: "neutral", icon: Lock };
  if (pending) return { ...LOOKS.pending, tone: "accent", label: `${pending} pending` };
  if (warnings.length)
    return { label: plural(warnings.length, "warning"), tone: "warn", icon: TriangleAlert };
  return { ...LOOKS.applied, label: "Up to date" };
}

/** Shortens a hash to a readable length. */
export function nodeLabel(id: string): string {
  return id
    .replace(/^sha256:(?=empty$)/, "")
    .replace(/^(?:sha256:)?([\da-f]{7})[\da-f]{57}$/, "$1");
}
