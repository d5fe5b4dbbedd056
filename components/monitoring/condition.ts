import {
  CircleAlert,
  CircleCheck,
  CircleX,
  Info,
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
  /** What follows from it. */
  effects?: string[] | undefined;
}

export const SEVERITY_LOOKS: Record<Severity, Omit<Condition, "label">> = {
  warn: { tone: "warn", icon: TriangleAlert },
  fail: { tone: "danger", icon: CircleAlert },
};

/** While the page hears nothing from the studio. */
export const OUT_OF_DATE: Condition = { label: "Out of date", tone: "neutral", icon: Info };

export function conditionOf(sample: Sample | undefined): Condition {
  if (!sample) return { label: "Connecting", tone: "neutral", icon: LoaderCircle };
  if (!sample.server && sample.error?.code !== "too_many_clients")
    return { label: "Unreachable", tone: "danger", icon: CircleX };
  const [worst] = sample.troubles;
  if (worst)
    return { label: worst.title, effects: worst.effects, ...SEVERITY_LOOKS[worst.severity] };
  if (sample.pool.waiting > 0) return { label: "Studio pool full", ...SEVERITY_LOOKS.warn };
  const [caveat] = sample.caveats ?? [];
  if (caveat) return { label: caveat.title, tone: "neutral", icon: Info };
  return { label: "Connected", tone: "ok", icon: CircleCheck };
}
