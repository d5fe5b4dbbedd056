import type { Plan, PlannedMigration } from "./migrations";
import type { Findings, Hazard, HazardKind, ReviewedStep } from "./review";

export type Verdict = "safe" | "risky" | "will-fail" | "unrehearsed";

export interface ReviewedMigration extends PlannedMigration {
  steps: ReviewedStep[];
}

export interface Review extends Plan, Omit<Findings, "steps"> {
  verdict: Verdict;
  migrations: ReviewedMigration[];
  /** Every hazard of every step, the worst first. `step` counts from 0. */
  hazards: (Hazard & { migration: string; step: number })[];
  /** What an apply must allow. */
  mustAllow: (HazardKind | "unrehearsed")[];
}
