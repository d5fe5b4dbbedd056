import type { ErrorBody } from "../errors";

/** A migration file, as an engine needs it. */
export interface Script {
  id: string;
  file: string;
  sql: string;
  /** What the ledger records. */
  checksum: string;
}

export interface Step {
  sql: string;
  /** In the migration's file, from 1. */
  line: number;
  /** False when it runs outside a transaction, so that a later failure cannot undo it. */
  transactional: boolean;
}

export interface Outline {
  steps: Step[];
  /** It runs as one transaction: it lands whole or not at all. */
  atomic: boolean;
}

/** Which tool's ledger to read and write. */
export type LedgerSpec = { kind: "studio" };

export interface LedgerEntry {
  id: string;
  checksum: string;
  /** `running` is a migration that is under way now; once nobody holds the lock, it reads as `failed`. */
  state: "applied" | "running" | "failed" | "rolled-back";
  /** ISO 8601. */
  at: string | null;
  by: string | null;
  durationMs: number | null;
  error: string | null;
}

export interface Blocker {
  pid: number;
  user: string | null;
  application: string | null;
  state: string | null;
  query: string | null;
  /** The age of its transaction. */
  seconds: number | null;
}

export type Progress =
  | { kind: "queued" }
  | { kind: "reviewing" }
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
  apply(script: Script): Promise<void>;
  /** Records a migration as applied without running it. */
  markApplied(script: Script): Promise<void>;
  markRolledBack(id: string): Promise<void>;
}

export interface MigrationTarget {
  /** Throws, with file and line, when the script cannot be parsed or run. Touches no database. */
  outline(script: Script): Promise<Outline>;
  /** Oldest first. Creates nothing. */
  readLedger(ledger: LedgerSpec, signal?: AbortSignal): Promise<LedgerEntry[]>;
  withLock<T>(ledger: LedgerSpec, options: RunOptions, work: (migrator: Migrator) => Promise<T>): Promise<T>;
}
