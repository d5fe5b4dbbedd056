import type { ErrorBody } from "../../contracts/errors";
import type { ApplyJob } from "../../contracts/jobs";
import type { JobOrigin } from "../../contracts/replicas";
import { announceOverride, announceRequest } from "../approvals/announce";
import { failedEvent } from "../approvals/requests";
import { conclude } from "../audit/audit";
import { chore } from "../base/chore";
import { log } from "../base/log";
import { isOwnJob, mirrorJob } from "../migrations/jobs";
import { forgetStatus } from "../migrations/overview";
import { makerOf } from "../runtime/replicas";
import { currentTeam, type Studio } from "../runtime/studio";
import type { JobStore } from "../state/job-store";
import type { Bus } from "./bus";
import type { Presence } from "./presence";

/** Time for a replica that has only lost its connection to come back. */
const GRACE_MS = 4000;

const LOST: ErrorBody = {
  code: "commit_unknown",
  message: "The outcome of this apply is not known.",
  why: "The replica that ran it stopped, or lost the state database, before it ended.",
  fix: "The database's migration status says what is applied. Check it before you run anything again.",
};

async function reportLoss(
  job: ApplyJob,
  { actor, auditEntry, override }: JobOrigin,
): Promise<void> {
  const { code, message, why } = LOST;
  log.warn({ job: job.id, database: job.database }, `${message} ${why}`);
  if (auditEntry)
    await conclude(auditEntry, {
      status: "unknown",
      details: { code, message, why, applied: job.applied.length },
    });
  if (override !== null) announceOverride(job.database, actor, override, "failed", job.direction);
  if (job.request === null) return;
  const { requests } = currentTeam();
  await requests.addEvent(job.request, failedEvent(actor, LOST));
  announceRequest(await requests.get(job.request), "failed", actor);
}

/**
 * Stores and announces this replica's jobs, follows the others', and ends those of the dead. Gives
 * the last save.
 */
export function shareJobs(
  studio: Studio,
  presence: Presence,
  bus: Bus,
  store: JobStore,
): () => Promise<void> {
  const unsaved = new Map<string, ApplyJob>();
  const save = chore("Saving a job", async () => {
    for (const [id, job] of [...unsaved]) {
      await store.update(job);
      if (unsaved.get(id) === job) unsaved.delete(id);
      // After the save, so that a replica which connects in between finds it in one place or the
      // other.
      bus.tell("job", job);
    }
  });
  studio.events.subscribe((event) => {
    if (event.type !== "job" || !isOwnJob(studio, event.job.id)) return;
    unsaved.set(event.job.id, structuredClone(event.job));
    void save();
  });

  function follow(job: ApplyJob): void {
    const database = studio.databases.find(job.database);
    if (database && job.state !== "running") forgetStatus(database);
    mirrorJob(studio, job);
  }
  const heard = new Set<string>();
  bus.on("job", (job: ApplyJob) => {
    heard.add(job.id);
    follow(job);
  });
  // News may have been missed whenever a session, this replica's or another's, has begun or ended.
  let readWith = "";
  const catchUp = chore("Reading the jobs", async () => {
    const sessions = [...presence.members.values()].join();
    if (sessions === readWith) return;
    heard.clear();
    for (const job of await store.recent()) if (!heard.has(job.id)) follow(job);
    readWith = sessions;
  });

  let missingSince = new Map<string, number>();
  const endLost = chore("Ending the jobs of lost replicas", async () => {
    const running = await store.running();
    if (presence.members.size === 0) return;
    const orphans = running.filter(({ job }) => !presence.members.has(makerOf(job.id)));
    const now = performance.now();
    missingSince = new Map(orphans.map(({ job }) => [job.id, missingSince.get(job.id) ?? now]));
    for (const { job, origin } of orphans) {
      if (now - (missingSince.get(job.id) ?? now) < GRACE_MS) continue;
      const failed: ApplyJob = { ...job, state: "failed", blockers: [], retry: null, error: LOST };
      if (!(await store.endIfRunning(failed))) continue;
      follow(failed);
      bus.tell("job", failed);
      await reportLoss(job, origin);
    }
  });
  presence.on("connected", () => missingSince.clear());
  presence.on("round", () => {
    void save();
    void catchUp();
    if (presence.leads()) void endLost();
  });
  return save;
}
