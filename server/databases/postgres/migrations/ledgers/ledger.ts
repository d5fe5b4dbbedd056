import type { LedgerEntry, Script } from "../../../migration-types";
import type { Session } from "../../connection/session";

export interface Run {
  script: Script;
  by: string;
}

/** One tool's record of applied migrations. Every name in its SQL is schema-qualified. */
export interface Ledger {
  /** The advisory lock that the tool's runs take. */
  lockKey: number;
  /** Unfinished migrations read as `running`. Creates nothing. */
  read(session: Session): Promise<LedgerEntry[]>;
  create(session: Session): Promise<void>;
  /** Written before work that a rollback cannot undo, so that even a crash leaves a trace. */
  recordStarted(session: Session, run: Run): Promise<void>;
  /** `durationMs` is null for a migration that was marked applied, not run. */
  recordApplied(session: Session, run: Run, durationMs: number | null): Promise<void>;
  recordFailed(session: Session, run: Run, error: string): Promise<void>;
  recordRolledBack(session: Session, id: string): Promise<void>;
}

export async function tableExists(session: Session, quotedTable: string): Promise<boolean> {
  return (await session.value("SELECT to_regclass($1)", [quotedTable])) !== null;
}

/** Looks first: CREATE SCHEMA IF NOT EXISTS needs the CREATE privilege even when the schema is there. */
export async function ensureSchema(session: Session, quotedSchema: string): Promise<void> {
  if ((await session.value("SELECT to_regnamespace($1)", [quotedSchema])) === null) {
    await session.run(`CREATE SCHEMA ${quotedSchema}`);
  }
}
