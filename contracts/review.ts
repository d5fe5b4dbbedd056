import type { Blocker } from "./blockers";
import type { LedgerSpec, Script, Step } from "./migration-target";
import type { SchemaChange } from "./schema";
import type { Filter, TableName } from "./tables";

export type HazardKind =
  | "will-fail"
  | "data-loss"
  | "rewrite"
  | "blocking-scan"
  | "breaks-clients"
  /** A check that timed out or could not be decided. It is not a pass. */
  | "unchecked"
  /** A transaction that is open now would make the step wait. */
  | "lock-wait"
  | "out-of-order";

/** The rows behind a hazard. */
export interface Evidence {
  count: number;
  /** Counting was cut short, so there may be more. */
  atLeast: boolean;
  examples: string[];
  /** Where the grid shows them, or the first of them. */
  rows?: (TableName & { filters: Filter[] }) | undefined;
}

export interface Hazard {
  kind: HazardKind;
  table: string | null;
  message: string;
  /** The message again, where PostgreSQL's own words in it may quote a real value. */
  withoutValues?: string;
  /**
   * Any SQL in it takes the place of the step, and ends at the same schema and rows. Other advice
   * is written as comments.
   */
  fix: string;
  evidence?: Evidence | undefined;
  /** The table on the target. */
  size?: { rows: number; bytes: number } | undefined;
  /** An estimate of how long writes to the table are held up. */
  estimatedBlockingMs?: number;
  /** For `lock-wait`: the sessions that hold the table now. The message names the first. */
  blockers?: Blocker[];
  /** Recent statements that use what is dropped or renamed. */
  queries?: { query: string; calls: number }[];
}

export interface Lock {
  table: string;
  /** As pg_locks names it. */
  mode: string;
  blocks: "nothing" | "writes" | "reads and writes";
  /** False when an earlier step of the transaction took it. */
  takenHere: boolean;
  /** How many more steps run before the transaction ends and lets go of it. */
  heldForSteps: number;
  /** An estimate of how long that takes, this step included. */
  estimatedHeldMs: number;
}

export interface ReviewedStep extends Step {
  /** False when the rehearsal did not run it, so that only the parser has seen it. */
  rehearsed: boolean;
  locks: Lock[];
  rewrites: string[];
  scans: string[];
  hazards: Hazard[];
}

export interface Findings {
  /** For each script, its steps. */
  steps: ReviewedStep[][];
  changes: SchemaChange[];
  /** Why the plan could not be rehearsed, if it could not. */
  unrehearsedReason: string | null;
  notes: string[];
  /** The engine has no rehearsal, so the steps were only checked against the data. */
  dataOnly?: boolean;
}

export interface ReviewOptions {
  ledger: LedgerSpec;
  /** All the scripts share one transaction. */
  oneTransaction: boolean;
  /** For each check of the real data. */
  checkTimeoutMs: number;
  signal?: AbortSignal | undefined;
}

export interface Reviewer {
  /** Only reads the target, and takes no lock there beyond a reader's. */
  review(scripts: Script[], options: ReviewOptions): Promise<Findings>;
}
