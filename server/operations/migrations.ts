import { z } from "zod";
import type { LedgerEntry, Progress, RunOptions } from "../databases/migration-types";
import { allDatabases, getDatabase } from "../databases/registry";
import type { Database } from "../databases/types";
import { type ErrorBody, StudioError, toErrorBody } from "../errors";
import { applyMigrations } from "../migrations/apply";
import { cancelJob, finishedJob, getJob, startJob } from "../migrations/jobs";
import { forgetStanding, migrationsOverview } from "../migrations/overview";
import { buildPlan, type Planned } from "../migrations/plan";
import { reviewPlan } from "../migrations/review";
import { targetFor } from "../migrations/targets";
import type { MigrationSource, MigrationStatus, SourceKind, Target } from "../migrations/types";
import { currentStudio } from "../studio";
import { historyInput, languageFor, sourceFor } from "./history";
import { type Caller, confirmInput, databaseInput, defineOperation, writableDatabase } from "./operation";

export interface StatusReport {
  source: SourceKind;
  dir: string;
  database: string;
  migrations: MigrationStatus[];
  refs: Record<string, string>;
  position: string[];
  offGraph?: string | undefined;
  target: Target | null;
  /** The migrations that an apply to the target would run. */
  pending: string[];
  history: LedgerEntry[];
  /** A fault in the files that would stop an apply. */
  error?: ErrorBody;
}

export interface MigrationDetail {
  id: string;
  file: string;
  sql: string;
}

export const ALLOWABLE = [
  "all",
  "modified",
  "missing",
  "destructive",
  "out-of-order",
  "data-loss",
  "rewrite",
  "blocking-scan",
  "breaks-clients",
  "will-fail",
  "unchecked",
  "lock-wait",
  "unrehearsed",
] as const;

const targetInput = databaseInput.extend({ to: z.string().min(1).optional() });
const jobInput = z.object({ job: z.string() });

export function runOptions(
  caller: Caller,
  controls?: { signal: AbortSignal; report(progress: Progress): void },
): RunOptions {
  const { lockTimeoutMs, lockRetries } = currentStudio().project.migrations;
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
  input: historyInput,
  run: async ({ database }) => migrationsOverview(currentStudio().project, await languageFor(database), allDatabases()),
});

export const readMigration = defineOperation({
  permission: "read",
  input: historyInput.extend({ id: z.string() }),
  async run({ id, database }): Promise<MigrationDetail> {
    const source = await sourceFor(database);
    const migration = source.migrations.find((candidate) => candidate.id === id);
    if (migration) return { id, file: migration.file, sql: migration.sql };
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
  async run({ database: name, to }, { signal }): Promise<StatusReport> {
    const source = await sourceFor(name);
    const database = getDatabase(name);
    const refs = Object.fromEntries(source.refs.list().map((ref) => [ref.name, ref.target]));
    const target = targetFor(source, database, to);
    const standing = await source.standingOf(database, signal);
    const report = { source: source.kind, dir: source.dir, database: name, ...standing, refs, target };
    try {
      const { plan } = await buildPlan(source, database, standing, target);
      return { ...report, pending: plan.migrations.map(({ id }) => id) };
    } catch (error) {
      return { ...report, pending: [], error: toErrorBody(error) };
    }
  },
});

async function planFor(
  { database: name, to }: z.output<typeof targetInput>,
  signal: AbortSignal | undefined,
): Promise<[MigrationSource, Database, Planned]> {
  const source = await sourceFor(name);
  const database = getDatabase(name);
  const target = targetFor(source, database, to);
  return [source, database, await buildPlan(source, database, await source.standingOf(database, signal), target)];
}

/** What is pending, at once and without a rehearsal. */
export const planMigrations = defineOperation({
  permission: "read",
  input: targetInput,
  run: async (input, { signal }) => (await planFor(input, signal))[2].plan,
});

export const reviewMigrations = defineOperation({
  permission: "read",
  input: targetInput,
  run: async (input, { signal }) => reviewPlan(currentStudio().project, ...(await planFor(input, signal)), signal),
});

/** Starts a job and returns at once. The job does not end with the request. */
export const startApply = defineOperation({
  permission: "migrate",
  input: targetInput.extend({
    ...confirmInput,
    planId: z.string().optional(),
    rehearse: z.boolean().default(true),
    allow: z.array(z.enum(ALLOWABLE)).default([]),
  }),
  run(input, caller) {
    const database = writableDatabase(input);
    return startJob(input.database, (controls) =>
      applyMigrations(currentStudio().project, database, input, runOptions(caller, controls), (plan) =>
        controls.setPlanned(plan),
      ).finally(() => forgetStanding(input.database)),
    );
  },
});

export const readJob = defineOperation({
  permission: "read",
  input: jobInput.extend({ wait: z.stringbool().default(false) }),
  run: ({ job, wait }) => (wait ? finishedJob(job) : getJob(job)),
});

export const cancelApply = defineOperation({
  permission: "migrate",
  input: jobInput,
  run({ job }) {
    cancelJob(job);
    return getJob(job);
  },
});

export const resolveMigration = defineOperation({
  permission: "migrate",
  input: databaseInput.extend({ ...confirmInput, id: z.string(), outcome: z.enum(["applied", "rolled-back"]) }),
  async run(input, caller) {
    const database = writableDatabase(input);
    const source = await sourceFor(input.database);
    await source.resolve(database, input.id, input.outcome, runOptions(caller));
    forgetStanding(input.database);
    return { id: input.id, outcome: input.outcome };
  },
});

export type Allowance = (typeof ALLOWABLE)[number];
