import type { ApplyJob } from "./jobs";

/** Who is told when a job is lost with its replica. */
export interface JobOrigin {
  actor: string;
  auditEntry: string | null;
  /** The reason of an emergency override. */
  override: string | null;
}

/** The replicas of a team, as one of them sees them. */
export interface Replicas {
  /** Eight hex digits, new at each start. */
  id: string;
  /** Whether this one samples and sends alerts now. */
  leads(): boolean;
  /** The leader, if that is another replica. It waits a moment for an election. */
  otherLeader(): Promise<string | undefined>;
  isAlive(id: string): Promise<boolean>;
  /** Rejects with the code `replica_lost` when no answer can come any more. */
  ask(id: string, topic: string, question: unknown, signal?: AbortSignal): Promise<unknown>;
  jobs: {
    create(job: ApplyJob, origin: JobOrigin): Promise<void>;
    get(id: string): Promise<ApplyJob | undefined>;
  };
}
