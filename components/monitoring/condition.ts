import { CircleCheck, CircleX, LoaderCircle, type LucideIcon, TriangleAlert } from "lucide-react";
import type { Sample } from "@/server/types";
import type { Tone } from "../ui/badge";
import { serverTotal } from "./series";

export interface Condition {
  label: string;
  tone: Tone;
  icon: LucideIcon;
}

const NEARLY_FULL = 0.85;

export function conditionOf(sample: Sample | undefined): Condition {
  if (!sample) return { label: "Connecting", tone: "neutral", icon: LoaderCircle };
  if (!sample.server) return { label: "Unreachable", tone: "danger", icon: CircleX };
  if (serverTotal(sample.server) >= sample.server.max * NEARLY_FULL)
    return { label: "Server nearly full", tone: "warn", icon: TriangleAlert };
  if (sample.pool.waiting > 0) return { label: "Pool full", tone: "warn", icon: TriangleAlert };
  return { label: "Connected", tone: "ok", icon: CircleCheck };
}
