import type { Plan, PlannedMigration } from "./migrations";
import type { Findings, Hazard, HazardKind, ReviewedStep } from "./review";
import type { RoundTrip } from "./round-trip";

export type Verdict = "safe" | "risky" | "will-fail" | "unrehearsed";

export interface ReviewedMigration extends PlannedMigration {
  steps: ReviewedStep[];
}

export interface Review extends Plan, Omit<Findings, "steps"> {
  verdict: Verdict;
  migrations: ReviewedMigration[];
  /** Every hazard of every step, the worst first. `step` counts from 0. */
  hazards: (Hazard & { migration: string; step: number })[];
  /** For a forward plan, in a history that has down migrations. */
  roundTrip?: RoundTrip | undefined;
  /** What an apply must allow. */
  mustAllow: (HazardKind | "unrehearsed")[];
}
