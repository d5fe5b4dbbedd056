import type { Review, Verdict } from "../contracts/plan-review";
import type { Hazard, HazardKind, Lock, ReviewedStep, Severity } from "../contracts/review";
import { formatDuration, plural } from "./format";

/** `rank` orders hazards, the worst first. A serious one must be acknowledged before an apply. */
export const HAZARD_KINDS: Record<HazardKind, { label: string; rank: number; serious: boolean }> = {
  "will-fail": { label: "Will fail", rank: 0, serious: true },
  "data-loss": { label: "Loses data", rank: 1, serious: true },
  rewrite: { label: "Rewrites the table", rank: 2, serious: true },
  "blocking-scan": { label: "Blocks writes", rank: 2, serious: true },
  "breaks-clients": { label: "Breaks clients", rank: 3, serious: true },
  unchecked: { label: "Not checked", rank: 4, serious: true },
  overwrites: { label: "Overwrites values", rank: 5, serious: false },
  "row-locks": { label: "Locks many rows", rank: 6, serious: false },
  "lock-wait": { label: "Would wait", rank: 7, serious: false },
  "out-of-order": { label: "Out of order", rank: 8, serious: false },
};

/** Writers that wait for less than this are slowed, and do not time out. */
const BRIEF_BLOCK_MS = 1000;
const TIMED_KINDS: HazardKind[] = ["rewrite", "blocking-scan", "row-locks"];

/** The engine's own word, if it gave one. Otherwise only a block that is known to be brief is low. */
export function severityOf(hazard: Hazard): Severity {
  if (hazard.severity) return hazard.severity;
  if (hazard.kind === "out-of-order") return "low";
  const blockingMs = hazard.measuredBlockingMs ?? hazard.estimatedBlockingMs;
  const isBrief = blockingMs !== undefined && blockingMs < BRIEF_BLOCK_MS;
  return TIMED_KINDS.includes(hazard.kind) && isBrief ? "low" : "high";
}

export const VERDICT_TITLES: Record<Verdict, string> = {
  safe: "Safe",
  risky: "Risky",
  "will-fail": "Will fail",
  unrehearsed: "Not rehearsed",
};

export function verdictSentence(review: Review): string {
  const { verdict, migrations, hazards, database, unrehearsedReason, dataOnly } = review;
  if (migrations.length === 0) return `${database} has nothing to apply.`;
  if (verdict === "unrehearsed") return `Only the SQL's text was read. ${unrehearsedReason}`;
  const subject = `${plural(migrations.length, "migration")} ${dataOnly ? "" : "rehearsed and "}checked against the data of ${database}`;
  if (verdict === "will-fail") return `${subject}: ${hazards[0]?.migration} would fail.`;
  return `${subject}: ${hazards.length ? plural(hazards.length, "hazard") : "no hazards"}.`;
}

const CLASS_LABELS = { additive: "Additive", widening: "Widening", destructive: "Destructive" };

/** Where steps are classed, none is rehearsed or in a transaction, and the review says so once. */
export function stepLabels(step: ReviewedStep): string[] {
  if (step.class) return [CLASS_LABELS[step.class]];
  return [
    ...(step.transactional ? [] : ["Runs outside a transaction"]),
    ...(step.rehearsed ? [] : ["Not rehearsed"]),
  ];
}

/** An estimate is given no more exactly than it is known. */
function roughly(milliseconds: number): string {
  return milliseconds < 100
    ? "under 0.1 s"
    : `about ${formatDuration(Number(milliseconds.toPrecision(1)))}`;
}

export function blockingEstimate({ estimatedBlockingMs }: Hazard): string | undefined {
  return estimatedBlockingMs === undefined
    ? undefined
    : `Estimated blocking time: ${roughly(estimatedBlockingMs)}.`;
}

export function describeLock({
  table,
  mode,
  blocks,
  takenHere,
  heldForSteps,
  estimatedHeldMs,
}: Lock): string {
  const name = mode
    .replace(/Lock$/, "")
    .replace(/\B[A-Z]/g, " $&")
    .toUpperCase();
  const facts = [
    blocks === "nothing" ? "blocks no reads or writes" : `blocks ${blocks}`,
    !takenHere && "held since an earlier step",
    blocks !== "nothing" && heldForSteps > 0 && `kept for ${plural(heldForSteps, "more step")}`,
    blocks !== "nothing" && estimatedHeldMs >= 100 && `estimated ${roughly(estimatedHeldMs)}`,
  ];
  return `${name} on ${table}: ${facts.filter(Boolean).join(", ")}`;
}
