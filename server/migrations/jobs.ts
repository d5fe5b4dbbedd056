import { setTimeout as sleep } from "node:timers/promises";
import type { ApplyJob } from "../../contracts/jobs";
import type { Progress } from "../../contracts/migration-target";
import type { Plan } from "../../contracts/migrations";
import type { JobOrigin } from "../../contracts/replicas";
import { StudioError, toErrorBody } from "../base/errors";
import { processWide } from "../base/process-wide";
import { publish } from "../runtime/events";
import { currentReplicas, newOwnedId } from "../runtime/replicas";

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

const entries = processWide("jobs", () => new Map<string, Entry>());
/** Those of other replicas, as last heard. */
const mirrored = processWide("mirrored-jobs", () => new Map<string, ApplyJob>());

function record(job: ApplyJob, progress: Progress): void {
  switch (progress.kind) {
    case "queued":
    case "reviewing":
      job.phase = progress.kind;
      break;
    case "step":
      job.phase = "applying";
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
  { database, request }: Pick<ApplyJob, "database" | "request">,
  origin: JobOrigin,
  work: (controls: JobControls) => Promise<void>,
): Promise<ApplyJob> {
  const job: ApplyJob = {
    id: newOwnedId(),
    database,
    request,
    state: "running",
    phase: "starting",
    startedAt: Date.now(),
    planId: null,
    planned: [],
    applied: [],
    step: null,
    blockers: [],
    retry: null,
    error: null,
  };
  await currentReplicas()?.jobs.create(job, origin);
  const controller = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  function announce(): void {
    clearTimeout(timer);
    timer = undefined;
    publish({ type: "job", job });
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

  entries.set(job.id, { job, controller, finished });
  for (const [id, entry] of entries)
    if (entries.size > KEPT_JOBS && entry.job.state !== "running") entries.delete(id);
  announce();
  return job;
}

export const isOwnJob = (id: string): boolean => entries.has(id);

/** Shows another replica's job to this one's viewers. */
export function mirrorJob(job: ApplyJob): void {
  if (isOwnJob(job.id)) return;
  mirrored.set(job.id, job);
  for (const [id, { state }] of mirrored)
    if (mirrored.size > KEPT_JOBS && state !== "running") mirrored.delete(id);
  publish({ type: "job", job });
}

/** The oldest first. */
export function allJobs(): ApplyJob[] {
  return [...mirrored.values(), ...[...entries.values()].map(({ job }) => job)].sort(
    (a, b) => a.startedAt - b.startedAt,
  );
}

export async function findJob(id: string): Promise<ApplyJob> {
  const replicas = currentReplicas();
  const job = entries.get(id)?.job ?? (await replicas?.jobs.get(id));
  if (job) return job;
  throw new StudioError({
    code: "not_found",
    message: "There is no such job.",
    why: replicas
      ? "The studio keeps a job for 30 days."
      : `The studio keeps its last ${KEPT_JOBS} jobs, until it stops.`,
    fix: "The database's migration status says what was applied.",
  });
}

export async function finishedJob(id: string, signal?: AbortSignal): Promise<ApplyJob> {
  await entries.get(id)?.finished;
  for (;;) {
    const job = await findJob(id);
    if (job.state !== "running" || signal?.aborted) return job;
    // Its replica is gone, and the leader is about to say so.
    await sleep(POLL_MS);
  }
}

export function cancelJob(id: string): void {
  entries.get(id)?.controller.abort();
}

/**
 * Gives running jobs a moment to end by themselves, then cancels them and waits for their rollback.
 */
export async function stopJobs(graceMs: number): Promise<void> {
  const timer = setTimeout(() => [...entries.keys()].forEach(cancelJob), graceMs);
  await Promise.all([...entries.values()].map((entry) => entry.finished));
  clearTimeout(timer);
}
