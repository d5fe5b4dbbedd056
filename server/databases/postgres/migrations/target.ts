import type { Blocker, LedgerEntry, LedgerSpec, MigrationTarget, Migrator, RunOptions } from "../../migration-types";
import type { ConnectionPool } from "../connection/pool";
import type { Session } from "../connection/session";
import { commit, readTransaction } from "../connection/transaction";
import { watchBlockers } from "./blockers";
import type { Ledger } from "./ledgers/ledger";
import { studioLedger } from "./ledgers/studio";
import { backendPid, type DirectConnection, isLockHeld, withLockedSession } from "./migration-session";
import { ScriptRunner } from "./script-runner";
import { outlineScript } from "./segments";

/** Lets the server notice a killed client in mid-statement, and so free the lock. PostgreSQL 14 and later, not on Windows. */
const WATCH_CLIENT = `DO $$ BEGIN PERFORM set_config('client_connection_check_interval', '1000', false);
  EXCEPTION WHEN OTHERS THEN NULL; END $$`;

function ledgerFor(_spec: LedgerSpec): Ledger {
  return studioLedger("migrations");
}

async function readEntries(session: Session, ledger: Ledger): Promise<LedgerEntry[]> {
  const entries = await ledger.read(session);
  if (!entries.some((entry) => entry.state === "running") || (await isLockHeld(session, ledger.lockKey)))
    return entries;
  const interrupted = "The run was interrupted before it finished.";
  return entries.map((entry) =>
    entry.state === "running" ? { ...entry, state: "failed", error: entry.error ?? interrupted } : entry,
  );
}

function createMigrator(session: Session, ledger: Ledger, options: RunOptions, blockers: () => Blocker[]): Migrator {
  let created: Promise<void> | undefined;
  // Not before there is something to record, so that a refused or empty apply leaves no trace.
  const ensureLedger = (): Promise<void> => (created ??= ledger.create(session));
  async function record(write: () => Promise<void>): Promise<void> {
    await ensureLedger();
    await session.run("BEGIN");
    await write().catch((error: unknown) => session.rollBack().then(() => Promise.reject(error)));
    await commit(session);
  }
  return {
    readLedger: () => readEntries(session, ledger),
    async apply(script) {
      await ensureLedger();
      await new ScriptRunner({ session, ledger, options, setup: WATCH_CLIENT, blockers }, script).apply();
    },
    markApplied: (script) => record(() => ledger.recordApplied(session, { script, by: options.by }, null)),
    markRolledBack: (id) => record(() => ledger.recordRolledBack(session, id)),
  };
}

export function createMigrationTarget(main: ConnectionPool, direct: DirectConnection): MigrationTarget {
  return {
    outline: outlineScript,
    readLedger: (spec, signal) => readTransaction(main, { signal }, (session) => readEntries(session, ledgerFor(spec))),
    withLock(spec, options, work) {
      const ledger = ledgerFor(spec);
      return withLockedSession(direct, ledger.lockKey, options, async (session) => {
        let lastBlockers: Blocker[] = [];
        const stopWatching = watchBlockers(
          direct.pool,
          await backendPid(session),
          options.lockTimeoutMs,
          (blockers) => {
            if (blockers.length) lastBlockers = blockers;
            options.report({ kind: "blocked", blockers });
          },
        );
        try {
          return await work(createMigrator(session, ledger, options, () => lastBlockers));
        } finally {
          stopWatching();
        }
      });
    },
  };
}
