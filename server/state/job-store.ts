import { and, desc, eq, gt, lt, ne, or, type SQL, sql } from "drizzle-orm";
import type { ApplyJob } from "../../contracts/jobs";
import type { JobOrigin, Replicas } from "../../contracts/replicas";
import { jobs } from "./schema";
import { explained, type StateDb } from "./state";

const MAX_RECENT = 50;

export type JobStore = Replicas["jobs"] & {
  /** Also updates a job that was declared lost, since the replica that runs it knows best. */
  update(job: ApplyJob): Promise<void>;
  /** False when it has ended already. */
  endIfRunning(job: ApplyJob): Promise<boolean>;
  running(): Promise<{ job: ApplyJob; origin: JobOrigin }[]>;
  /** Those that run, or ended in the last hour. The oldest first. */
  recent(): Promise<ApplyJob[]>;
  prune(): Promise<void>;
};

const jobOf = (row: { job: string }): ApplyJob => JSON.parse(row.job) as ApplyJob;

export function createJobStore(db: StateDb): JobStore {
  const isRunning = eq(jobs.state, "running");

  async function write(job: ApplyJob, condition?: SQL): Promise<boolean> {
    const { rowCount } = await db
      .update(jobs)
      .set({ state: job.state, job: JSON.stringify(job), updatedAt: sql`now()` })
      .where(and(eq(jobs.id, job.id), condition));
    return rowCount === 1;
  }

  return explained<JobStore>({
    async create(job, origin) {
      await db
        .insert(jobs)
        .values({ id: job.id, state: job.state, job: JSON.stringify(job), ...origin });
    },
    async get(id) {
      if (!/^[\da-f-]{36}$/.test(id)) return undefined;
      return (await db.select().from(jobs).where(eq(jobs.id, id))).map(jobOf)[0];
    },
    update: async (job) => void (await write(job)),
    endIfRunning: (job) => write(job, isRunning),
    async running() {
      const rows = await db.select().from(jobs).where(isRunning);
      return rows.map(({ actor, auditEntry, override, ...row }) => ({
        job: jobOf(row),
        origin: { actor, auditEntry, override },
      }));
    },
    async recent() {
      const rows = await db
        .select()
        .from(jobs)
        .where(or(isRunning, gt(jobs.updatedAt, sql`now() - interval '1 hour'`)))
        .orderBy(desc(jobs.createdAt))
        .limit(MAX_RECENT);
      return rows.map(jobOf).reverse();
    },
    async prune() {
      await db
        .delete(jobs)
        .where(and(ne(jobs.state, "running"), lt(jobs.updatedAt, sql`now() - interval '30 days'`)));
    },
  });
}
