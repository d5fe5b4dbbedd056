import type { Blocker } from "./blockers";
import type { Code } from "./code-migrations";
import type { ErrorBody } from "./errors";
import type { ReviewProgress } from "./review-progress";

/** A migration file, as an engine needs it. */
export interface Script {
  id: string;
  file: string;
  /** Its text, in the engine's language. */
  sql: string;
  /** Stretches of `sql` that the tool leaves out when all of their queries already answer true. */
  guards?: { firstLine: number; lastLine: number; queries: string[] }[];
  /** What the ledger records. */
  checksum: string;
  /** What undoes it: a script with the same id, `isDown`, and a checksum of its own file. */
  down?: Script | undefined;
  /** Why it has no `down`, where there is more to say than that none was written. */
  whyNoDown?: string | undefined;
  /** It undoes the migration `id`, so running it takes that one out of the ledger. */
  isDown?: boolean;
  /** Set when `sql` is not what its tool would run. It can be neither planned nor replayed. */
  whyUnreadable?: ErrorBody | undefined;
  wrapping?: Wrapping | undefined;
  platform?: Platform | undefined;
  /** Set when its tool runs it. `sql` is then the source of the file, which no engine can read. */
  code?: Code;
}

/** A host whose own schemas and roles a project's migrations take as given. */
export type Platform = "supabase";

/** The transaction that a tool puts around a script, whatever the script holds. */
export interface Wrapping {
  tool: string;
  /** How to take a statement out of it. */
  fix: string;
  /** By default the whole script. */
  lines?: { first: number; last: number }[];
}

export interface Step {
  sql: string;
  /** In the migration's file, from 1. */
  line: number;
  /** False when it runs outside a transaction, so that a later failure cannot undo it. */
  transactional: boolean;
  /** It adds rows, which a database that skips the migration will lack. */
  insertsRows: boolean;
  /**
   * Where steps are classed from their text, in place of a rehearsal. An apply must allow the
   * destructive ones.
   */
  class?: StepClass;
}

export interface Outline {
  steps: Step[];
  /** It runs as one transaction: it lands whole or not at all. */
  atomic: boolean;
}

/** Which tool's ledger to read and write. */
export type LedgerSpec =
  { kind: "studio" | "prisma" | "prisma-next" } | DrizzleLedgerSpec | PlainLedgerSpec;

/**
 * A table with one row for each applied migration. Every SQL engine can create, read and write one
 * from this description.
 */
export interface PlainLedgerSpec {
  kind: "plain";
  /** Names the studio's own table beside it, which keeps who applied what, and failures. */
  tool: string;
  /** By default the one that the URL names, or else the engine's usual one. */
  schema?: string;
  table: string;
  /** One of them holds the id. */
  columns: LedgerColumn[];
  /** Where a row stores something other than a migration's id, such as its version number. */
  keys?: LedgerKey[];
  /** The tool's other tables in that schema, such as its lock. They are not the application's. */
  companions?: string[];
  /** The advisory lock that the tool itself takes, as a 64-bit integer in decimal. */
  lockKey?: string;
  /** For a tool whose locks depend on where its ledger is. All of them are taken. */
  lockKeysFor?(place: LockPlace): string[];
  /** Set for a ledger that only its own tool writes. */
  readOnlyReason?: ErrorBody;
  platform?: Platform;
}

export interface LedgerKey {
  id: string;
  key: string;
  /** For the columns that hold these. */
  name?: string;
  statements?(): string[];
}

export interface LockPlace {
  database: string;
  schema: string;
}

export interface LedgerColumn {
  name: string;
  type: "text" | "integer" | "bigint" | "timestamp" | "serial" | "varchar" | "boolean" | "text[]";
  /** For text. */
  length?: number;
  isKey?: boolean;
  isRequired?: boolean;
  /**
   * A `sequence` counts migrations, and a `batch` counts the runs that applied them. A table with a
   * `dirty` mark has one row, for the newest migration. Older tables may lack `name` and
   * `statements`. A `stamp` is the 13 digits that end the id.
   */
  holds:
    | "id"
    | "stamp"
    | "checksum"
    | "time"
    | "batch"
    | "sequence"
    | "dirty"
    | "name"
    | "statements";
}

export interface DrizzleLedgerSpec {
  kind: "drizzle";
  schema: string;
  table: string;
  /** Drizzle 1.0, whose rows carry the migration's name. */
  named: boolean;
  /** Older rows carry only a time stamp and a checksum, and are matched against these. */
  migrations: { id: string; stamp: number; checksums: string[] }[];
}

/** Where Prisma Next says a database stands. */
export interface Marker {
  hash: string;
  invariants: string[];
}

/**
 * How another program reaches the database. The password is in `env`, where a process list does not
 * show it.
 */
export interface ToolConnection {
  url: string;
  env: Record<string, string>;
  /**
   * The driver takes a password only in the URL, so the URL itself must stay out of the process
   * list.
   */
  isSecret?: boolean;
}

export interface LedgerEntry {
  id: string;
  /** Empty when a tool that keeps none applied the migration. */
  checksum: string;
  /**
   * `running` is a migration that is under way now; once nobody holds the lock, it reads as
   * `failed`.
   */
  state: "applied" | "running" | "failed" | "rolled-back";
  /** ISO 8601. */
  at: string | null;
  by: string | null;
  durationMs: number | null;
  error: string | null;
  /** In a history of states: the one it led to. */
  destination?: string;
}

/** A table or collection whose name suggests a ledger. */
export interface FoundTable {
  schema: string;
  table: string;
  columns: string[];
  /** A tool that connects with the same URL would find it without naming its schema. */
  isOnPath: boolean;
}

export const MAX_LEDGER_ROWS = 20_000;

/** What must be known of a database, beyond its own ledger, before it is migrated. */
export interface Survey {
  tables: FoundTable[];
  /** Where a table is created when its name has no schema. */
  currentSchema?: string | undefined;
  /** It has tables of any kind, besides the ledger, the studio's and those of extensions. */
  hasTables: boolean;
  /** False when the server would not list its tables, or there were too many to look at. */
  isWhole: boolean;
  /** Set when the server that migrations go to takes no writes. */
  readOnlyReason?: ErrorBody | undefined;
}

export type Progress =
  | { kind: "queued" }
  | { kind: "reviewing"; review?: ReviewProgress }
  | { kind: "step"; migration: string; step: number; steps: number; sql: string }
  | { kind: "blocked"; blockers: Blocker[] }
  | { kind: "retry"; attempt: number; attempts: number; error: ErrorBody }
  | { kind: "applied"; migration: string; durationMs: number };

export interface RunOptions {
  by: string;
  lockTimeoutMs: number;
  lockRetries: number;
  signal?: AbortSignal | undefined;
  report(progress: Progress): void;
}

/** Exists only while the migration lock is held. */
export interface Migrator {
  readLedger(): Promise<LedgerEntry[]>;
  /** Runs a script and records it. A down script is recorded by forgetting its migration. */
  apply(script: Script): Promise<void>;
  /** Runs SQL as `apply` does, but leaves it out of the ledger. Only the db commands need it. */
  runUnrecorded?(script: Script): Promise<void>;
  /**
   * Lets another program work on the database. If it gives up on a table lock, it is tried again.
   */
  lend<T>(tool: (connection: ToolConnection) => Promise<T>): Promise<T>;
  /** Records migrations as applied without running them, all or none. */
  markApplied(scripts: Script[]): Promise<void>;
  markRolledBack(id: string): Promise<void>;
}

export interface MigrationTarget {
  /** Throws, with file and line, when the script cannot be parsed or run. Touches no database. */
  outline(script: Script): Promise<Outline>;
  /** Oldest first. Creates nothing. */
  readLedger(ledger: LedgerSpec, signal?: AbortSignal): Promise<LedgerEntry[]>;
  /**
   * Finds the tables whose names match a regular expression, in any case. The given ledger is left
   * out.
   */
  survey(ledger: LedgerSpec, namePattern: string, signal?: AbortSignal): Promise<Survey>;
  /** Up to `MAX_LEDGER_ROWS` rows, as text. Null when the role may not see every row. */
  readTable(
    table: FoundTable,
    columns: string[],
    signal?: AbortSignal,
  ): Promise<Record<string, string | null>[] | null>;
  readMarker(signal?: AbortSignal): Promise<Marker | null>;
  /** For a tool that only reads. One that writes goes through `Migrator.lend`. */
  toolConnection(): Promise<ToolConnection>;
  withLock<T>(
    ledger: LedgerSpec,
    options: RunOptions,
    work: (migrator: Migrator) => Promise<T>,
  ): Promise<T>;
}

/**
 * Additive steps only add; widening ones loosen or redefine without losing data; destructive ones
 * may lose or reject it.
 */
export type StepClass = "additive" | "widening" | "destructive";
