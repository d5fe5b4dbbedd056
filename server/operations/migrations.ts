import { z } from "zod";
import type { Database } from "../../contracts/engine";
import type { ApplyJob } from "../../contracts/jobs";
import { ALLOWABLE } from "../../contracts/jobs";
import type { MigrationDetail, StatusReport } from "../../contracts/migration-reports";
import type { Progress, RunOptions } from "../../contracts/migration-target";
import { DIRECTIONS, type Direction } from "../../contracts/migrations";
import type { Review } from "../../contracts/plan-review";
import type { ReviewProgress } from "../../contracts/review";
import { isMaskedFor, permissionsOn } from "../access/caller";
import { visibleRefs } from "../access/hidden";
import { approvalRequired, needsApproval } from "../approvals/binding";
import { type Clearance, clearByOverride, clearByRequest } from "../approvals/requests";
import { StudioError, toErrorBody, withDetails } from "../base/errors";
import { seenBy } from "../masking/seen-by";
import { withoutQuotedValues } from "../masking/values";
import { applyMigrations } from "../migrations/apply";
import { choiceFor, consentFor } from "../migrations/consent";
import { cancelJob, findJob, finishedJob, startJob } from "../migrations/jobs";
import { forgetStatus, migrationsOverview } from "../migrations/overview";
import { buildPlan } from "../migrations/plan";
import { planTo } from "../migrations/plan-to";
import { reviewPlan } from "../migrations/review";
import { withRoundTrip } from "../migrations/round-trip";
import { type FoundSource, requireSource, sourceOrEmpty } from "../migrations/sources/find-source";
import { followersOf, type Lookup, lookupFor } from "../migrations/sources/lookup";
import { targetFor } from "../migrations/targets";
import { forgetUploads } from "../migrations/uploads/applied";
import { historyInput, historyToShow } from "./history";
import {
  type Context,
  confirmInput,
  databaseInput,
  dataInput,
  defineOperation,
  exactText,
  forbiddenError,
  listenerOf,
  type WriteTarget,
  writableDatabase,
} from "./operation";
import { requestId } from "./request-inputs";

const targetInput = databaseInput.extend({ to: z.string().min(1).optional() });
const planInput = targetInput.extend({ direction: z.enum(DIRECTIONS).optional() });
const jobInput = z.object({ job: z.string() });

export function runOptions(
  { caller, studio }: Context,
  controls?: { signal: AbortSignal; report(progress: Progress): void },
): RunOptions {
  const { lockTimeoutMs, lockRetries } = studio.project.migrations;
  return {
    by: caller.name,
    lockTimeoutMs,
    lockRetries,
    signal: controls?.signal ?? caller.signal,
    report: controls?.report ?? (() => undefined),
  };
}

export const readMigrationsOverview = defineOperation({
  permission: "read",
  /** A page that asks less often can share an older reading. */
  input: historyInput.extend({ maxAgeMs: z.coerce.number().min(1000).max(60_000).optional() }),
  async run({ database, maxAgeMs }, context) {
    const history = await historyToShow(database, context);
    const overview = await migrationsOverview(history, context.allDatabases(), maxAgeMs);
    // A failed migration's error can quote a masked column.
    const environments = overview.environments.map((one) =>
      isMaskedFor(context.caller, one.database) ? withoutQuotedValues(one) : one,
    );
    const refs = visibleRefs(context.studio, context.caller, overview.refs);
    return { ...overview, environments, refs };
  },
});

/** The files alone if they have the migration. Otherwise a request may have brought it. */
async function sourceWith(id: string, lookup: Lookup, context: Context): Promise<FoundSource> {
  const own = await sourceOrEmpty(lookup);
  const hasIt = ({ migrations }: FoundSource): boolean => migrations.some((one) => one.id === id);
  if (!hasIt(own) && context.studio.team)
    for (const database of followersOf(lookup, context.allDatabases())) {
      const source = await own.asIn(database).catch(() => own);
      if (hasIt(source)) return source;
    }
  return hasIt(own) ? own : requireSource(lookup);
}

export const readMigration = defineOperation({
  permission: "read",
  input: historyInput.extend({ id: z.string() }),
  async run({ id, database }, context): Promise<MigrationDetail> {
    const source = await sourceWith(id, await historyToShow(database, context), context);
    const migration = source.migrations.find((candidate) => candidate.id === id);
    if (migration) {
      const { file, sql, down } = migration;
      return { id, file, sql, down: down && { file: down.file, sql: down.sql } };
    }
    throw new StudioError({
      code: "not_found",
      message: `There is no migration "${id}".`,
      why: `${source.dir} does not hold it.`,
      fix: "Restore its file, or pick another.",
    });
  },
});

export const migrationStatus = defineOperation({
  permission: "read",
  input: targetInput,
  async run(
    { database: name, to },
    { caller, signal, studio, getDatabase },
  ): Promise<StatusReport> {
    const database = getDatabase(name);
    const source = await requireSource(lookupFor(studio.project, database), database);
    const shown = visibleRefs(studio, caller, source.refs.list());
    const refs = Object.fromEntries(shown.map((ref) => [ref.name, ref.target]));
    const target = targetFor(source, database, to);
    const status = await source.statusOf(database, signal);
    const report = {
      source: source.kind,
      dir: source.dir,
      database: name,
      ...status,
      refs,
      target,
    };
    try {
      const { plan } = await buildPlan(source, database, status, target);
      return { ...report, pending: plan.migrations.map(({ id }) => id) };
    } catch (error) {
      return { ...report, pending: [], error: toErrorBody(error) };
    }
  },
});

/** What is pending, at once and without a rehearsal. */
export const planMigrations = defineOperation({
  permission: "read",
  input: planInput,
  run: async ({ database, to, direction }, { signal, studio, getDatabase }) =>
    (await planTo(studio.project, getDatabase(database), to, signal, direction)).planned.plan,
});

/** Whether a review would copy rows, and where to. It reads no database. */
export const chooseRehearsal = defineOperation({
  permission: "read",
  input: databaseInput.extend(dataInput),
  run: ({ database, data }, { caller, studio, getDatabase }) =>
    choiceFor(caller, studio.project, getDatabase(database), data),
});

export const reviewMigrations = defineOperation({
  permission: "read",
  showsQueries: true,
  input: planInput.extend({ ...dataInput, onProgress: listenerOf<ReviewProgress>().optional() }),
  async run(
    { database: name, to, direction, data, onProgress },
    { caller, signal, studio, getDatabase },
  ): Promise<Review> {
    const { project } = studio;
    const database = getDatabase(name);
    const withData = consentFor(caller, project, database, data);
    const { source, planned } = await planTo(project, database, to, signal, direction);
    const found = await reviewPlan(project, source, database, planned, signal, {
      withData,
      onProgress,
    });
    const review = await withRoundTrip(found, source, database, planned.scripts, signal);
    return { ...review, choice: choiceFor(caller, project, database, data) };
  },
});

const applyInput = targetInput
  .extend({
    ...confirmInput,
    planId: z.string().optional(),
    rehearse: z.boolean().default(true),
    ...dataInput,
    allow: z.array(z.enum(ALLOWABLE)).default([]),
    /**
     * Where an approval is needed: the approved request, or else an admin's reason for going
     * without.
     */
    request: requestId.optional(),
    override: exactText
      .trim()
      .min(10, "say in a sentence why this cannot wait for a review")
      .max(1000)
      .optional(),
  })
  .refine(
    ({ request, override }) => request === undefined || override === undefined,
    "give a request or an override, not both",
  );

async function clearanceFor(
  database: Database,
  input: z.output<typeof applyInput>,
  { caller, studio }: Context,
  direction: Direction,
): Promise<Clearance> {
  if (input.request !== undefined)
    return clearByRequest(database, input.request, caller, direction);
  const withData = consentFor(caller, studio.project, database, input.data);
  const order = { ...input, direction, withData };
  if (!needsApproval(database)) return { order, onEnd: async () => undefined };
  if (input.override) return clearByOverride(input.database, input.override, order, caller);
  throw approvalRequired(
    input.database,
    "The database is protected, and no approved request was named.",
  );
}

/** Starts a job and returns at once. The job does not end with the request. */
async function startRun(
  direction: Direction,
  input: z.output<typeof applyInput>,
  context: Context,
): Promise<ApplyJob> {
  const { caller, studio } = context;
  const database = writableDatabase(input, context);
  const { order, onEnd } = await clearanceFor(database, input, context, direction);
  const isOverride = input.request === undefined && needsApproval(database);
  const origin = {
    direction,
    request: input.request ?? null,
    actor: caller.name,
    auditEntry: context.auditEntry ?? null,
    override: (isOverride && input.override) || null,
  };
  return startJob(studio, database, origin, async (controls) => {
    try {
      await applyMigrations(
        studio.project,
        database,
        order,
        runOptions(context, controls),
        (plan) => controls.setPlanned(plan),
      );
      await onEnd(undefined);
    } catch (error) {
      await onEnd(error);
      throw error;
    } finally {
      forgetStatus(database);
    }
  });
}

/** For the audit log, once the job has ended. */
async function outcomeOf({ id }: ApplyJob, { studio }: Pick<Context, "studio">): Promise<object> {
  const { planId, applied, error, direction } = await finishedJob(studio, id);
  if (error) throw withDetails(new StudioError(error), { applied: applied.length });
  const ids = applied.map((migration) => migration.id);
  return direction === "down" ? { planId, rolledBack: ids } : { planId, applied: ids };
}

export const startApply = defineOperation({
  permission: "migrate",
  input: applyInput,
  run: (input, context) => startRun("up", input, context),
  audit: {
    action: "migration.apply",
    isJob: true,
    override: ({ override }) => override !== undefined,
    result: outcomeOf,
  },
});

export const startRollback = defineOperation({
  permission: "migrate",
  input: applyInput,
  run: (input, context) => startRun("down", input, context),
  audit: {
    action: "migration.rollback",
    isJob: true,
    override: ({ override }) => override !== undefined,
    result: outcomeOf,
  },
});

export const readJob = defineOperation({
  owningReplica: { topic: "job.read", madeBy: "job", isRepeatable: true },
  permission: "read",
  input: jobInput.extend({ wait: z.stringbool().default(false) }),
  async run({ job: id, wait }, { caller, studio }) {
    const found = await findJob(studio, id, caller);
    const job = wait ? await finishedJob(studio, id, caller.signal) : found;
    return seenBy(caller, job.database, job);
  },
});

export const cancelApply = defineOperation({
  owningReplica: { topic: "job.cancel", madeBy: "job" },
  permission: "migrate",
  scope: "any",
  input: jobInput,
  async run({ job: id }, { caller, studio }) {
    const job = await findJob(studio, id, caller);
    if (!permissionsOn(caller, job.database).includes("migrate")) throw forbiddenError("migrate");
    cancelJob(studio, id);
    return seenBy(caller, job.database, job);
  },
  audit: { action: "migration.cancel" },
});

/**
 * Recording a migration as applied skips it, so where an apply needs an approval this needs an
 * admin.
 */
export function ledgerToChange(input: WriteTarget, context: Context): Database {
  if (
    needsApproval(context.getDatabase(input.database)) &&
    !context.caller.permissions.includes("approve")
  )
    throw forbiddenError("approve");
  return writableDatabase(input, context);
}

export const resolveMigration = defineOperation({
  permission: "migrate",
  input: databaseInput.extend({
    ...confirmInput,
    id: z.string(),
    outcome: z.enum(["applied", "rolled-back"]),
  }),
  async run(input, context) {
    const database = ledgerToChange(input, context);
    const source = await sourceWith(input.id, lookupFor(context.studio.project, database), context);
    if (source.refusal) throw source.refusal;
    await source.resolve(database, input.id, input.outcome, runOptions(context));
    const isOwn = source.migrations.some(({ id, isUploaded }) => id === input.id && !isUploaded);
    if (isOwn && input.outcome === "applied") await forgetUploads(database, [input.id]);
    forgetStatus(database);
    return { id: input.id, outcome: input.outcome };
  },
  audit: { action: "migration.resolve" },
});
