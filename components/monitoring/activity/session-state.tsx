import { CircleDashed, EyeOff, Hourglass, Lock, Play } from "lucide-react";
import type { ReactNode } from "react";
import type { SessionInfo } from "@/contracts/activity";
import { formatDuration } from "@/lib/format";
import { describeLock } from "@/lib/sessions";
import { Badge } from "../../ui/badge";

const LOOKS = {
  active: { label: "Active", tone: "accent", icon: Play },
  idle: { label: "Idle", tone: "neutral", icon: CircleDashed },
  "idle-in-transaction": { label: "Idle in transaction", tone: "warn", icon: Hourglass },
  hidden: { label: "Hidden", tone: "neutral", icon: EyeOff },
  blocked: { label: "Blocked", tone: "danger", icon: Lock },
} as const;

export const age = (seconds: number | null): string =>
  seconds === null ? "–" : formatDuration(Math.max(0, seconds) * 1000);

export function SessionState({ session }: { session: SessionInfo }): ReactNode {
  const { label, tone, icon } =
    LOOKS[session.blockedBy.length || session.lock ? "blocked" : session.state];
  return (
    <Badge
      tone={tone}
      icon={icon}
      title={session.lock ? `Waits for ${describeLock(session)}` : (session.waitEvent ?? undefined)}
    >
      {label}
    </Badge>
  );
}
