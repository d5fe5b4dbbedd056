import type { Database } from "../../contracts/engine";
import type { MigrationSource } from "../../contracts/migrations";
import type { Review, Verdict } from "../../contracts/plan-review";
import type { Project } from "../../contracts/project";
import type { DataBudget, Findings, Hazard, ReviewOptions } from "../../contracts/review";
import { HAZARD_KINDS, severityOf } from "../../lib/hazards";
import { StudioError } from "../base/errors";
import { auditedCopy, type Consent } from "./consent";
import type { Planned } from "./plan";

const NO_FINDINGS: Findings = { steps: [], changes: [], unrehearsedReason: null, notes: [] };

const OUT_OF_ORDER: Hazard = {
  kind: "out-of-order",
  table: null,
  message:
    "This migration is older than one that is already applied, so other databases ran them in another order.",
  fix: "-- Check that the order makes no difference. It is applied, not skipped.",
};

const MASKED_CAUTION =
  "This database has masked columns, so the uploaded SQL was not checked against its rows. Before you approve it, make sure that it copies no masked value to another column.";

function worstFirst(a: Hazard, b: Hazard): number {
  const weight = (hazard: Hazard): number =>
    hazard.measuredBlockingMs ??
    hazard.estimatedBlockingMs ??
    hazard.evidence?.count ??
    hazard.size?.rows ??
    0;
  const isLow = (hazard: Hazard): number => Number(hazard.severity === "low");
  return (
    isLow(a) - isLow(b) ||
    HAZARD_KINDS[a.kind].rank - HAZARD_KINDS[b.kind].rank ||
    weight(b) - weight(a) ||
    (b.size?.rows ?? 0) - (a.size?.rows ?? 0)
  );
}

function verdictOf(hazards: Hazard[], unrehearsed: boolean): Verdict {
  if (unrehearsed) return "unrehearsed";
  if (hazards.some(({ kind }) => kind === "will-fail")) return "will-fail";
  return hazards.length ? "risky" : "safe";
}

export interface ReviewOrder {
  /** Without it, no row is copied. */
  withData?: Consent | undefined;
  onProgress?: ReviewOptions["onProgress"];
}

export function budgetOf({ migrations }: Project): DataBudget {
  return { maxBytes: migrations.rehearsalMaxBytes, timeoutMs: migrations.rehearsalTimeoutMs };
}

/** Says what a plan will do to this database. It writes nothing there. */
export async function reviewPlan(
  project: Project,
  source: MigrationSource,
  database: Database,
  { plan, scripts }: Planned,
  signal?: AbortSignal,
  order: ReviewOrder = {},
): Promise<Review> {
  const { onProgress } = order;
  // Whoever sent it, uploaded SQL could move a masked value to where a review would show or count it.
  const readsNoRows =
    Boolean(database.settings.masked?.length) && scripts.some(({ isUploaded }) => isUploaded);
  const withData = readsNoRows ? undefined : order.withData;
  const options = {
    readsNoRows,
    ledger: source.ledger,
    oneTransaction: source.isOneTransaction ?? false,
    checkTimeoutMs: project.migrations.checkTimeoutMs,
    withData: withData && budgetOf(project),
    onProgress,
    signal,
  };
  function find(): Promise<Findings> {
    const review = (): Promise<Findings> => database.reviewer.review(scripts, options);
    return withData ? auditedCopy(withData, database, plan.id, review) : review();
  }
  const { steps, ...findings } = scripts.length ? await find() : NO_FINDINGS;
  const migrations = plan.migrations.map((migration, index) => ({
    ...migration,
    steps: steps[index] ?? [],
  }));
  for (const {
    outOfOrder,
    steps: [first],
  } of migrations)
    if (outOfOrder) first?.hazards.push(OUT_OF_ORDER);
  for (const hazard of steps.flat().flatMap((step) => step.hazards))
    hazard.severity = severityOf(hazard);
  const hazards = migrations
    .flatMap(({ id, steps: all }) =>
      all.flatMap((step, index) =>
        step.hazards.sort(worstFirst).map((hazard) => ({ ...hazard, migration: id, step: index })),
      ),
    )
    .sort(worstFirst);
  const serious = hazards.map(({ kind }) => kind).filter((kind) => HAZARD_KINDS[kind].serious);
  const unrehearsed = findings.unrehearsedReason !== null;
  return {
    verdict: verdictOf(hazards, unrehearsed),
    ...plan,
    ...findings,
    ...(readsNoRows && { cautions: [MASKED_CAUTION, ...(findings.cautions ?? [])] }),
    rehearsal: findings.rehearsal ?? "schema",
    migrations,
    hazards,
    mustAllow: [...(unrehearsed ? (["unrehearsed"] as const) : []), ...new Set(serious)],
  };
}

export function assertHazardsAllowed(
  { mustAllow, hazards, unrehearsedReason, direction }: Review,
  allow: string[],
): void {
  const kinds = mustAllow.filter(
    (kind) =>
      !allow.includes(kind) &&
      !allow.includes("all") &&
      !(kind === "data-loss" && allow.includes("destructive")),
  );
  if (kinds.length === 0) return;
  const lines = hazards
    .filter(({ kind }) => kinds.includes(kind))
    .slice(0, 10)
    // The error is kept in the audit log and with a request, where no value belongs.
    .map(
      ({ kind, migration, message, withoutValues = message }) =>
        `${kind} in ${migration}: ${withoutValues}`,
    );
  const isRollback = direction === "down";
  throw new StudioError({
    code: "confirmation_required",
    message: `The plan has hazards that were not acknowledged. Nothing was ${isRollback ? "undone" : "applied"}.`,
    why: [
      ...(kinds.includes("unrehearsed") ? [`It could not be rehearsed. ${unrehearsedReason}`] : []),
      ...lines,
    ].join("\n"),
    fix: `See "studio migration ${isRollback ? "rollback --dry-run" : "plan"}" for safer ways. To go on as it is, pass --allow ${kinds.join(",")}.`,
    details: { kinds },
  });
}
