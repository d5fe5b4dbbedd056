import { Ban, Check, CircleHelp, type LucideIcon, X } from "lucide-react";
import type { ReactNode } from "react";
import type { AuditEntry, AuditedChange } from "@/contracts/audit";
import { plural } from "@/lib/format";
import { Badge, type Tone } from "../ui/badge";

export const ACTION_GROUPS = {
  rows: "Row edits and imports",
  read: "Reads in the grid",
  console: "Console",
  export: "Exports",
  migration: "Migrations",
  request: "Review requests",
  "data-request": "Data requests",
  ref: "Refs",
  schema: "Schema commands",
  session: "Stopped sessions",
  auth: "Sign-ins",
  user: "People",
  token: "Tokens",
};

const STATUSES: Record<
  NonNullable<AuditEntry["outcome"]>["status"],
  { tone: Tone; icon: LucideIcon; label: string }
> = {
  done: { tone: "ok", icon: Check, label: "Done" },
  failed: { tone: "danger", icon: X, label: "Failed" },
  refused: { tone: "warn", icon: Ban, label: "Refused" },
  unknown: { tone: "warn", icon: CircleHelp, label: "Unknown" },
};

export function OutcomeBadges({ entry: { outcome, override } }: { entry: AuditEntry }): ReactNode {
  const { label, ...look } = outcome ? STATUSES[outcome.status] : { label: "No outcome yet" };
  return (
    <span className="flex gap-1">
      <Badge {...look}>{label}</Badge>
      {override && <Badge tone="danger">Override</Badge>}
    </span>
  );
}

export function detailsOf({ details }: AuditEntry): {
  sql?: string;
  changes?: AuditedChange[];
  [name: string]: unknown;
} {
  return details as Record<string, never>;
}

/** The number of the review request that an entry is about, if there is one. */
function requestNumberOf(entry: AuditEntry): unknown {
  const { id, request } = detailsOf(entry);
  // The entry that opens a request has its number only in the outcome.
  const ended: { request?: number } = entry.outcome?.details ?? {};
  if (entry.action.startsWith("request.")) return id ?? ended.request;
  return typeof request === "number" ? request : undefined;
}

/** One line with the facts that tell this entry from others of the same action. */
export function summaryOf(entry: AuditEntry): string {
  const {
    sql,
    changes,
    table,
    file,
    id,
    email,
    name,
    role,
    target,
    to,
    override,
    method,
    address,
    ending,
    how,
  } = detailsOf(entry);
  const ended = (entry.outcome?.details ?? {}) as { message?: string; applied?: unknown };
  const number = requestNumberOf(entry);
  const parts = [
    number !== undefined && `#${number}`,
    sql,
    table,
    changes && plural(changes.length, "change"),
    file,
    email ?? name,
    role,
    target ?? to,
    Array.isArray(ended.applied) && ended.applied.join(", "),
    override,
    method,
    address,
    ending ?? how,
    number === undefined && id,
    ended.message,
  ];
  return parts.filter(Boolean).join(" · ").slice(0, 300);
}
