import type { RunOptions } from "./migration-target";
import type { Target, Warning } from "./migrations";
import type { SchemaChange, SchemaStep } from "./schema";

export interface DriftReport {
  /** What the database was compared with. */
  against: string;
  /** "added" is in the database and not expected; "removed" is expected and not there. */
  drift: SchemaChange[];
  /** What would bring the database back. It is never run for you. */
  sql: string;
  warnings?: Warning[] | undefined;
}

export type SyncMode = "init" | "update";

export interface SyncPlan {
  /** A digest of the steps. A run refuses when it no longer matches. */
  id: string;
  steps: SchemaStep[];
  /** Differences that have no step, because the studio cannot write their SQL. */
  unwritten?: SchemaChange[] | undefined;
  note?: string | undefined;
}

export type SyncResult = SyncPlan;

export interface SyncRequest {
  mode: SyncMode;
  options: RunOptions;
  /** Called with the plan as it is under the lock. Throws to refuse. */
  approve(plan: SyncPlan): void;
}

/** The `db` commands for one database. */
export interface SchemaCommands {
  verify(signal?: AbortSignal): Promise<DriftReport>;
  planSync(mode: SyncMode, signal?: AbortSignal): Promise<SyncPlan>;
  sync(request: SyncRequest): Promise<SyncResult>;
  infer(force: boolean, signal?: AbortSignal): Promise<{ file: string }>;
  /** Gives the migrations that it recorded as applied. */
  sign(target: Target, options: RunOptions): Promise<string[]>;
}
