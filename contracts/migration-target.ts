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
  /**
   * The name of its tool, if that would run it in a transaction with foreign keys enforced. On
   * SQLite the script cannot turn them off there.
   */
  runsInTransactionOf?: string | undefined;
  platform?: Platform | undefined;
  /** It came with a request, so a scratch server must keep it from this machine. */
  isUploaded?: boolean | undefined;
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

/** Which ledger to read and write. A kind is a shape of table, which tools may share. */
export type LedgerSpec =
  { kind: "studio" } | AttemptsLedgerSpec | StatesLedgerSpec | HashesLedgerSpec | PlainLedgerSpec;

/** Where a tool keeps its ledger, in the dialect of the database at hand. */
export interface ToolLedger {
  /** Names the studio's own table beside it, which keeps who applied what, and failures. */
  tool: string;
  /** By default the one that the URL names, or else the engine's usual one. */
  schema?: string | undefined;
  table: string;
  /** What follows the name in the tool's own CREATE TABLE. Left out if only the tool creates it. */
  definition?: string | undefined;
  /** The tool's other tables in that schema, such as its lock. They are not the application's. */
  companions?: string[];
  /** The lock that the tool itself takes: a number on PostgreSQL, and a name on MySQL. */
  lockKey?: string | undefined;
  /** For a tool whose locks depend on where its ledger is. All of them are taken. */
  lockKeysFor?: ((place: LockPlace) => string[]) | undefined;
  /** The tool runs its migrations with the ledger's schema alone on the search path. */
  setsSearchPath?: boolean;
}

/** One row for each attempt at a migration, with when it finished or was rolled back. */
export interface AttemptsLedgerSpec extends ToolLedger {
  kind: "attempts";
}

/** One row for each move from one state of the schema to another. Only its tool writes it. */
export interface StatesLedgerSpec extends ToolLedger {
  kind: "states";
}

/** One row for each applied migration, with columns that the tool describes. */
export interface PlainLedgerSpec extends ToolLedger {
  kind: "plain";
  /** One of them holds the id. */
  columns: LedgerColumn[];
  /** Where a row stores something other than a migration's id, such as its version number. */
  keys?: LedgerKey[];
  /** The tool's lock, where that is any document in a collection, which expires after a time. */
  lockTable?: { table: string; seconds: number };
  /** Set when an entry counts only while it has the hash that its file has now. */
  hashes?: { id: string; hash: string }[];
  /** Set for a ledger that only its own tool writes. */
  readOnlyReason?: ErrorBody;
  platform?: Platform;
}

export interface LedgerKey {
  id: string;
  key: string;
  /** For the columns that hold these. */
  name?: string;
  statements?(): string;
}

export interface LockPlace {
  database: string;
  schema: string;
}

export interface LedgerColumn {
  name: string;
  /** The database fills it in. */
  isGenerated?: boolean;
  /** For a time that is kept as ISO 8601 text. */
  isText?: boolean;
  /** For `statements`: SQL that gives them as one text, and the checksum of that text. */
  reading?: { sql: string; checksumOf(text: string): string };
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

/** One row for each applied migration, with the hash of its file and its time stamp. */
export interface HashesLedgerSpec extends ToolLedger {
  kind: "hashes";
  /** The tool's rows carry the migration's name too, and its stamps are whole seconds. */
  named: boolean;
  /** `applied_at` has no default, and is written as ISO 8601 text. */
  writesTime?: boolean;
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
  /** What the URL cannot say, in the form that the tool's driver takes, such as `ssl`. */
  driverOptions?: Record<string, unknown>;
  /** Statements that each connection of a migration's code starts with, such as its lock timeout. */
  setup?: string[];
  /** Is told the server's id for each such connection, by which the engine can end it. */
  onConnect?(id: string): void;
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
  /** What to know of the database itself, such as that an apply would create it. */
  warnings?: Pick<ErrorBody, "message" | "why" | "fix">[];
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
  /** True while the database does not exist, and the first apply will create it. */
  isNew?(): boolean;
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
