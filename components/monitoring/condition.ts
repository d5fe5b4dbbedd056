import {
  CircleAlert,
  CircleCheck,
  CircleX,
  LoaderCircle,
  type LucideIcon,
  TriangleAlert,
} from "lucide-react";
import type { Sample, Severity } from "@/contracts/monitoring";
import type { Tone } from "../ui/badge";

export interface Condition {
  label: string;
  tone: Tone;
  icon: LucideIcon;
}

export const SEVERITY_LOOKS: Record<Severity, Omit<Condition, "label">> = {
  warn: { tone: "warn", icon: TriangleAlert },
  fail: { tone: "danger", icon: CircleAlert },
};

export function conditionOf(sample: Sample | undefined): Condition {
  if (!sample) return { label: "Connecting", tone: "neutral", icon: LoaderCircle };
  if (!sample.server) return { label: "Unreachable", tone: "danger", icon: CircleX };
  const [worst] = sample.troubles;
  if (worst) return { label: worst.title, ...SEVERITY_LOOKS[worst.severity] };
  if (sample.pool.waiting > 0) return { label: "Studio pool full", ...SEVERITY_LOOKS.warn };
  return { label: "Connected", tone: "ok", icon: CircleCheck };
}
