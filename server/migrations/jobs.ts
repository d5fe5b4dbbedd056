import { setTimeout as sleep } from "node:timers/promises";
import type { Database } from "../../contracts/engine";
import type { ApplyJob } from "../../contracts/jobs";
import type { Progress } from "../../contracts/migration-target";
import type { Plan } from "../../contracts/migrations";
import type { JobOrigin } from "../../contracts/replicas";
import type { StatePart } from "../../contracts/state";
import { type Caller, canSee } from "../access/caller";
import { StudioError, toErrorBody } from "../base/errors";
import { newOwnedId } from "../runtime/replicas";
import type { Studio } from "../runtime/studio";

export interface JobControls {
  signal: AbortSignal;
  report(progress: Progress): void;
  setPlanned(plan: Plan): void;
}

interface Entry {
  job: ApplyJob;
  controller: AbortController;
  finished: Promise<void>;
}

const KEPT_JOBS = 50;
const PUBLISH_EVERY_MS = 100;
const MAX_SHOWN_SQL = 2000;
const POLL_MS = 500;

interface Jobs {
  own: Map<string, Entry>;
  /** Those of other replicas, as last heard. */
  mirrored: Map<string, ApplyJob>;
}

const JOBS: StatePart<Jobs> = {
  name: "jobs",
  create: () => ({ own: new Map(), mirrored: new Map() }),
  unfinishedWrites: ({ own }) =>
    [...own.values()]
      .filter(({ job }) => job.state === "running")
      .map(({ job }) => `${job.direction === "down" ? "a rollback" : "an apply"} of migrations`),
};

function ownEntries({ databases }: Studio): Entry[] {
  return databases.all().flatMap(({ state }) => [...state.get(JOBS).own.values()]);
}

function ownEntry(studio: Studio, id: string): Entry | undefined {
  return ownEntries(studio).find(({ job }) => job.id === id);
}

function record(job: ApplyJob, progress: Progress): void {
  switch (progress.kind) {
    case "queued":
      job.phase = progress.kind;
      break;
    case "reviewing":
      job.phase = progress.kind;
      job.review = progress.review;
      break;
    case "step":
      job.phase = "applying";
      job.review = undefined;
      job.step = {
        migration: progress.migration,
        step: progress.step,
        steps: progress.steps,
        sql: progress.sql.slice(0, MAX_SHOWN_SQL),
      };
      break;
    case "blocked":
      // Between retries nobody blocks the migration, but the last blocker is still the reason for
      // the wait.
      if (progress.blockers.length || !job.retry) job.blockers = progress.blockers;
      break;
    case "retry":
      job.retry = { attempt: progress.attempt, attempts: progress.attempts };
      break;
    case "applied":
      job.applied.push({ id: progress.migration, durationMs: progress.durationMs });
      Object.assign(job, { step: null, blockers: [], retry: null });
  }
}

/** In team mode it is stored first, so that it is accounted for even if this replica dies. */
export async function startJob(
  studio: Studio,
  database: Database,
  { request, direction, ...origin }: JobOrigin & Pick<ApplyJob, "request" | "direction">,
  work: (controls: JobControls) => Promise<void>,
): Promise<ApplyJob> {
  const job: ApplyJob = {
    id: newOwnedId(studio),
    database: database.settings.name,
    ...(direction === "down" && { direction }),
    request,
    state: "running",
    phase: "starting",
    startedAt: studio.clock.now(),
    planId: null,
    planned: [],
    applied: [],
    step: null,
    blockers: [],
    retry: null,
    error: null,
  };
  await studio.replicas?.jobs.create(job, origin);
  const controller = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  function announce(): void {
    clearTimeout(timer);
    timer = undefined;
    studio.events.publish({ type: "job", job });
  }
  const finished = work({
    signal: controller.signal,
    report(progress) {
      record(job, progress);
      timer ??= setTimeout(announce, PUBLISH_EVERY_MS);
    },
    setPlanned(plan) {
      job.planId = plan.id;
      job.warnings = plan.warnings;
      job.mayNeedBaseline = plan.mayNeedBaseline;
      job.planned = plan.migrations.map(({ id }) => id);
    },
  })
    .then(() => {
      job.state = "done";
    })
    .catch((error: unknown) => {
      job.error = toErrorBody(error);
      job.state = job.error.code === "cancelled" ? "cancelled" : "failed";
    })
    .finally(announce);

  const entries = database.state.get(JOBS).own;
  entries.set(job.id, { job, controller, finished });
  for (const [id, entry] of entries)
    if (entries.size > KEPT_JOBS && entry.job.state !== "running") entries.delete(id);
  announce();
  return job;
}

export const isOwnJob = (studio: Studio, id: string): boolean => ownEntry(studio, id) !== undefined;

/** Shows another replica's job to this one's viewers. */
export function mirrorJob(studio: Studio, job: ApplyJob): void {
  // Only another replica's config may have the database.
  const database = studio.databases.find(job.database);
  if (!database || isOwnJob(studio, job.id)) return;
  const { mirrored } = database.state.get(JOBS);
  mirrored.set(job.id, job);
  for (const [id, { state }] of mirrored)
    if (mirrored.size > KEPT_JOBS && state !== "running") mirrored.delete(id);
  studio.events.publish({ type: "job", job });
}

/** The oldest first. */
export function jobsOf({ state }: Database): ApplyJob[] {
  const { own, mirrored } = state.get(JOBS);
  return [...mirrored.values(), ...[...own.values()].map(({ job }) => job)].sort(
    (a, b) => a.startedAt - b.startedAt,
  );
}

export async function findJob(studio: Studio, id: string, caller?: Caller): Promise<ApplyJob> {
  const { replicas } = studio;
  const job = ownEntry(studio, id)?.job ?? (await replicas?.jobs.get(id));
  if (job && (!caller || canSee(caller, job.database))) return job;
  throw new StudioError({
    code: "not_found",
    message: "There is no such job.",
    why: replicas
      ? "The studio keeps a job for 30 days."
      : `The studio keeps the last ${KEPT_JOBS} jobs of each database, until it stops.`,
    fix: "The database's migration status says what was applied.",
  });
}

export async function finishedJob(
  studio: Studio,
  id: string,
  signal?: AbortSignal,
): Promise<ApplyJob> {
  await ownEntry(studio, id)?.finished;
  for (;;) {
    const job = await findJob(studio, id);
    if (job.state !== "running" || signal?.aborted) return job;
    // Its replica is gone, and the leader is about to say so.
    await sleep(POLL_MS);
  }
}

export function cancelJob(studio: Studio, id: string): void {
  ownEntry(studio, id)?.controller.abort();
}

/**
 * Gives running jobs a moment to end by themselves, then cancels them and waits for their rollback.
 */
export async function stopJobs(studio: Studio, graceMs: number): Promise<void> {
  const timer = setTimeout(() => {
    for (const { controller } of ownEntries(studio)) controller.abort();
  }, graceMs);
  await Promise.all(ownEntries(studio).map((entry) => entry.finished));
  clearTimeout(timer);
}
