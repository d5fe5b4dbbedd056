import type { Plan, PlannedMigration } from "./migrations";
import type { Findings, Hazard, HazardKind, ReviewedStep } from "./review";
import type { RoundTrip } from "./round-trip";

export type Verdict = "safe" | "risky" | "will-fail" | "unrehearsed";

export interface ReviewedMigration extends PlannedMigration {
  steps: ReviewedStep[];
}

/** How a review is made for one caller. */
export interface RehearsalChoice {
  withData: boolean;
  /** Whether this caller may ask for a rehearsal with data. */
  canCopy: boolean;
  /** The address that rows would go to, if the scratch server is on another machine. */
  remoteScratch: string | null;
}

export interface Review extends Plan, Omit<Findings, "steps"> {
  verdict: Verdict;
  /** Left out of a stored review, which others read too. */
  choice?: RehearsalChoice;
  migrations: ReviewedMigration[];
  /** Every hazard of every step, the worst first. `step` counts from 0. */
  hazards: (Hazard & { migration: string; step: number })[];
  /** For a forward plan, in a history that has down migrations. */
  roundTrip?: RoundTrip | undefined;
  /** What an apply must allow. */
  mustAllow: (HazardKind | "unrehearsed")[];
}
