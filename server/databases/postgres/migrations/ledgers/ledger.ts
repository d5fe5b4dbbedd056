import type { LedgerEntry, Script } from "../../../../../contracts/migration-target";
import type { Session } from "../../connection/session";
import { isLockHeld } from "../migration-session";

export interface Run {
  script: Script;
  by: string;
}

/** One tool's record of applied migrations. Every name in its SQL is schema-qualified. */
export interface Ledger {
  /** Quoted. */
  table: string;
  /** The advisory lock that the tool's runs take. */
  lockKey: number;
  /** The search path that the tool gives its migrations, if not the role's own. */
  searchPath?: string;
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

/**
 * Looks first: CREATE SCHEMA IF NOT EXISTS needs the CREATE privilege even when the schema is
 * there.
 */
export async function ensureSchema(session: Session, quotedSchema: string): Promise<void> {
  if ((await session.value("SELECT to_regnamespace($1)", [quotedSchema])) === null) {
    await session.run(`CREATE SCHEMA ${quotedSchema}`);
  }
}

/** "sluc" in ASCII. */
export const STUDIO_LOCK_KEY = 0x736c7563;

const nothing = async (): Promise<void> => undefined;

/** The writes of a ledger that the studio does not write to. */
export const UNRECORDED = {
  create: nothing,
  recordStarted: nothing,
  recordApplied: nothing,
  recordFailed: nothing,
  recordRolledBack: nothing,
};

/** A migration that is "running" while nobody holds the lock was cut short. */
export async function readEntries(session: Session, ledger: Ledger): Promise<LedgerEntry[]> {
  const entries = await ledger.read(session);
  if (
    !entries.some((entry) => entry.state === "running") ||
    (await isLockHeld(session, ledger.lockKey))
  )
    return entries;
  const error = "The run was interrupted before it finished.";
  return entries.map((entry) =>
    entry.state === "running" ? { ...entry, state: "failed", error } : entry,
  );
}
