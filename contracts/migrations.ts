import type { Capabilities, Database } from "./engine";
import type { ErrorBody } from "./errors";
import type { LedgerEntry, LedgerSpec, Outline, RunOptions, Script } from "./migration-target";

/** A tool's name in JSON answers. Its module supplies it. */
export type SourceKind = string;

/** The target that stands before the first migration. */
export const EMPTY_TARGET = "sha256:empty";

/**
 * Something in the files or the database that the studio does not act on, and that stops nothing.
 */
export type Warning = Pick<ErrorBody, "message" | "why" | "fix">;

/** An apply goes up, and a rollback down. */
export const DIRECTIONS = ["up", "down"] as const;
export type Direction = (typeof DIRECTIONS)[number];

export interface GraphNode {
  /** A migration's id, or a state's hash. */
  id: string;
  kind: "migration" | "state";
  parents: string[];
  /** For a migration that undoes others: the earlier node it leads back to. */
  returnsTo?: string;
}

export type MigrationState = "applied" | "pending" | "failed" | "modified" | "missing";

export interface MigrationStatus {
  id: string;
  state: MigrationState;
  /** Pending, though a later migration is applied. */
  outOfOrder?: boolean;
  /** The request that it was applied from, until its file reaches the studio. */
  fromRequest?: number;
  /** Being applied right now. */
  running?: boolean;
  /** Pending, but on a branch that the database did not take and cannot reach. */
  offPath?: boolean;
  /**
   * Pending here, though another tool's ledger records it. It stops every apply that would run it.
   */
  recordedBy?: {
    tool: string;
    table: string;
    /** That ledger marks it as failed or undone. */
    unfinished?: boolean;
  };
  error?: string;
}

/** Where one database stands in a history. */
export interface DatabaseStatus {
  /** In history order, followed by those whose files are missing. */
  migrations: MigrationStatus[];
  /**
   * The furthest nodes reached: several where branches have not merged, none on an empty database.
   */
  position: string[];
  /** Set when the database stands at something that the history does not hold. */
  offGraph?: string;
  /** In a history of states: the data invariants that the database has met. */
  invariants?: string[];
  history: LedgerEntry[];
  warnings?: Warning[];
  /** Set when the server takes no writes, as a standby does. */
  readOnlyReason?: ErrorBody;
  /** It has tables but an empty ledger, so its migrations may have been run some other way. */
  mayNeedBaseline?: boolean;
}

export interface Ref {
  name: string;
  target: string;
  /** In a history of states: what a path to this ref must provide. */
  invariants?: string[];
  /** "file:line", for errors. */
  place: string;
}

export interface RefStore {
  list(): Ref[];
  /** `choose` runs under the lock and sees the refs as they then are. Undefined deletes the ref. */
  update(name: string, choose: (refs: Ref[]) => string | undefined): Promise<void>;
}

export interface Target {
  /** A node's id, EMPTY_TARGET, or null: the head, or in a rollback one migration back. */
  node: string | null;
  /** The ref it was reached through. */
  ref?: string;
}

export interface ApplyRequest {
  options: RunOptions;
  /**
   * Called with the position as it is under the lock. Returns what to run, or throws to refuse. For
   * a rollback it returns down scripts only, the newest migration's first.
   */
  decide(status: DatabaseStatus): Promise<Script[]>;
  target: Target;
}

/** A migration tool's folder, as it was when it was read. */
export interface MigrationSource {
  kind: SourceKind;
  dir: string;
  /** Parents before children. */
  migrations: Script[];
  nodes: GraphNode[];
  refs: RefStore;
  ledger: LedgerSpec;
  /** Faults that leave the history readable, but stop every plan. */
  problems: ErrorBody[];
  /** About the files alone. Each status repeats them. */
  warnings?: Warning[] | undefined;
  /** Why this source cannot change a database, if it cannot. */
  readOnlyReason?: ErrorBody | undefined;
  /** The whole route runs as one transaction, not one a migration. */
  isOneTransaction?: boolean;
  /** The statements that the tool itself classes as destructive. */
  destructiveStepsOf?(id: string): string[];
  /** The node that a migration's id or a hash stands for as a target. */
  findNode(text: string): string | undefined;
  /** What builds a target from nothing. */
  historyTo(target: Target): Script[];
  /** What a database has had applied, in the order it ran. */
  historyOf(status: DatabaseStatus): Script[];
  /** What comes before a migration. */
  historyBefore(id: string): Script[];
  statusOf(database: Database, signal?: AbortSignal): Promise<DatabaseStatus>;
  /** The migrations that take a database from its status to a target, in order. */
  route(status: DatabaseStatus, target: Target): Script[];
  apply(database: Database, request: ApplyRequest): Promise<void>;
  resolve(
    database: Database,
    id: string,
    outcome: "applied" | "rolled-back",
    options: RunOptions,
  ): Promise<void>;
}

export interface PlannedMigration extends Outline {
  id: string;
  outOfOrder: boolean;
  /** Its steps are the SQL that a review saw its code send, and no lines of its file. */
  isCode?: boolean;
  /**
   * Steps that the source's own tool, or else the engine, classes as destructive. An apply must
   * allow them.
   */
  destructive: string[];
}

export interface Plan {
  /**
   * A digest of the database, its position and the SQL. Apply refuses when it no longer matches.
   */
  id: string;
  database: string;
  source: SourceKind;
  language: Capabilities["language"];
  /** Left out, it is up. Going down, `migrations` are those to undo, with the steps of their downs. */
  direction?: Direction | undefined;
  target: Target;
  position: string[];
  migrations: PlannedMigration[];
  /** Why the studio cannot apply this plan at all, if it cannot. */
  readOnlyReason?: ErrorBody | undefined;
  /** What stops an apply until it is resolved or allowed. */
  obstacles: (ErrorBody & { migration: string; state: MigrationState })[];
  mayNeedBaseline?: boolean | undefined;
  warnings?: Warning[] | undefined;
}
