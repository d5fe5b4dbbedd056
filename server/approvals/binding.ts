import { createHash } from "node:crypto";
import type { Database } from "../../contracts/engine";
import type { Review } from "../../contracts/plan-review";
import { StudioError } from "../base/errors";
import type { Planned } from "../migrations/plan";
import { currentStudio } from "../runtime/studio";

/** In team mode, the schema of a protected database changes only through a review request. */
export const needsApproval = ({ settings }: Database): boolean =>
  settings.protected && currentStudio().team !== undefined;

/**
 * A full hash of the exact text that runs. A plan's id is too short: an author could find two plans
 * that share it.
 */
export function digestOf({ plan, scripts }: Planned): string {
  const content = [
    plan.id,
    plan.database,
    plan.position,
    scripts.map(({ id, file, sql, checksum, code }) =>
      code ? [id, checksum, code.hashOfHelpers(file)] : [id, sql, checksum],
    ),
  ];
  return createHash("sha256").update(JSON.stringify(content)).digest("hex");
}

/** An approval accepts the kinds of hazard that its report showed, and no others. */
export function allowedBy({ mustAllow, obstacles, migrations }: Review): string[] {
  return [
    ...mustAllow,
    ...obstacles.map(({ state }) => state),
    ...(migrations.some(({ destructive }) => destructive.length) ? ["destructive"] : []),
  ];
}

export function approvalRequired(
  database: string,
  why: string,
  fix = 'Write it as a migration, and request a review from the Migrations page or with "studio request open".',
): StudioError {
  return new StudioError({
    code: "approval_required",
    message: `A change to the schema of "${database}" needs an approval.`,
    why,
    fix,
  });
}

export function voidError(id: number): StudioError {
  return new StudioError({
    code: "plan_changed",
    message: `Request #${id} is void.`,
    why: "Its statements, or the position of the database, have changed since it was opened.",
    fix: "Open a new request for the plan as it is now.",
  });
}
