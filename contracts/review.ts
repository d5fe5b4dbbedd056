import type { Blocker } from "./blockers";
import type { LedgerSpec, Script, Step, ToolConnection } from "./migration-target";
import type { ReviewProgress } from "./review-progress";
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
  /** So many rows stay locked that writers will wait. */
  | "row-locks"
  /** Values that were not NULL are replaced by others. */
  | "overwrites"
  /** The studio's apply keeps rows that the tool's own runner would delete in a cascade. */
  | "tool-cascade"
  | "out-of-order";

export type Severity = "low" | "high";

/** Whether the scratch database holds the target's rows, or only its schema. */
export type RehearsalKind = "data" | "schema";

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
  /**
   * An engine may leave it to `severityOf`. Every hazard of a new review has one; a review that an
   * earlier version stored has none.
   */
  severity?: Severity;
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
  /** The same time, as a rehearsal with data measured it. */
  measuredBlockingMs?: number;
  /** For `lock-wait`: the sessions that hold the table now. The message names the first. */
  blockers?: Blocker[];
  /** Recent statements that use what is dropped or renamed. */
  queries?: { query: string; calls: number }[];
}

export interface Lock {
  table: string;
  /** As the engine names it. */
  mode: string;
  blocks: "nothing" | "writes" | "reads and writes";
  /** False when an earlier step of the transaction took it. */
  takenHere: boolean;
  /** How many more steps run before the transaction ends and lets go of it. */
  heldForSteps: number;
  /** An estimate of how long that takes, this step included. */
  estimatedHeldMs: number;
  /** The same time, as a rehearsal with data measured it. */
  measuredHeldMs?: number;
}

export interface ReviewedStep extends Step {
  /** False when the rehearsal did not run it, so that only the parser has seen it. */
  rehearsed: boolean;
  /**
   * How the server changes the table, where it can be asked: in its catalog alone, while writes go
   * on, or while they wait.
   */
  method?: "instant" | "online" | "blocking" | undefined;
  locks: Lock[];
  rewrites: string[];
  scans: string[];
  hazards: Hazard[];
  /** How long it ran in a rehearsal with data. */
  measuredMs?: number;
}

/** One row's values as text, in the order of the columns. */
export type SampleRow = (string | null)[];

/** What the plan did to the rows of one table, in a rehearsal with data. */
export interface RowChanges {
  table: string;
  /** Null if the plan creates the table. */
  rowsBefore: number | null;
  /** Null if the plan drops the table. */
  rowsAfter: number | null;
  columnsBefore: string[];
  columnsAfter: string[];
  /** A few rows that changed. An added row has no `before`, and a deleted one no `after`. */
  samples: { before: SampleRow | null; after: SampleRow | null }[];
}

/** What a rehearsal with data copied, and how long it took. */
export interface Copied {
  tables: number;
  rows: number;
  bytes: number;
  copyMs: number;
  runMs: number;
}

/** A table whose rows were not all copied, so that read-only checks on the target judged it. */
export interface OverBudget {
  table: string;
  bytes: number;
  budget: "size" | "time";
}

/** Major versions of the server. */
export interface Versions {
  target: number;
  scratch: number;
  /** A command that gets a scratch server of the target's version, if they differ and one can. */
  installCommand?: string;
}

export interface Findings {
  /** For each script, its steps. */
  steps: ReviewedStep[][];
  changes: SchemaChange[];
  /** Why the plan could not be rehearsed, if it could not. */
  unrehearsedReason: string | null;
  /** Though it was not rehearsed, its steps were checked against the rows. */
  rowsChecked?: boolean;
  notes: string[];
  /** What to know before an apply, though it is no hazard of any one step. */
  cautions?: string[];
  /** The engine has no rehearsal, so the steps were only checked against the data. */
  dataOnly?: boolean;
  /** The rehearsal that was really made. Left out, it is `schema`. */
  rehearsal?: RehearsalKind;
  copied?: Copied;
  /** The samples are real values. */
  rowChanges?: RowChanges[];
  overBudget?: OverBudget[];
  versions?: Versions;
}

export type { ReviewProgress };

/** Limits on a rehearsal with data. */
export interface DataBudget {
  /** For all the copied tables together. */
  maxBytes: number;
  /** For copying, running and comparing together. */
  timeoutMs: number;
}

/** What consent to copy rows depends on. */
export interface RowPlaces {
  isTargetLocal: boolean;
  /** The scratch server's address, if it is on another machine. */
  remoteScratch: string | null;
}

export interface ReviewOptions {
  ledger: LedgerSpec;
  /** All the scripts share one transaction. */
  oneTransaction: boolean;
  /** For each check of the real data. */
  checkTimeoutMs: number;
  /** Nothing may be asked of the target's values, since even a count could reveal one. */
  readsNoRows?: boolean | undefined;
  /** Consent to copy the target's rows to the scratch database. Without it, none may be copied. */
  withData?: DataBudget | undefined;
  onProgress?: ((progress: ReviewProgress) => void) | undefined;
  signal?: AbortSignal | undefined;
}

/** A scratch database like the target, without its ledger. */
export interface Copy {
  url: string;
  /** For a migration's code, where the URL alone is not enough. */
  connection?: ToolConnection;
  /** The tables whose rows were not copied. */
  missing: string[];
  /** Throws if a step fails. */
  run(scripts: Script[], oneTransaction: boolean): Promise<void>;
  /** A digest of each object and of each table's rows, by a name that a person can read. */
  fingerprint(): Promise<Record<string, string>>;
}

export interface CopyRequest extends Pick<ReviewOptions, "ledger" | "withData" | "signal"> {
  /** All the SQL that will run, as far as it is known. */
  sql: string[];
}

export interface Reviewer {
  /** Only reads the target, and takes no lock there beyond a reader's. */
  review(scripts: Script[], options: ReviewOptions): Promise<Findings>;
  /** The copy is dropped afterwards. `work` must not make another, or start a review. */
  withCopy?<T>(request: CopyRequest, work: (copy: Copy) => Promise<T>): Promise<T>;
}
