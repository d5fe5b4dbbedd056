import type { LedgerEntry, Migrator, ToolConnection } from "../../../../contracts/migration-target";
import { blockedBy } from "../../../../lib/blockers";
import { isStudioError, StudioError } from "../../../base/errors";
import type { SqlSession } from "../driver";
import { CodeRunner } from "./code-runner";
import type { Ledger } from "./ledgers/ledger";
import type { MigrationConnection } from "./roles";
import { type RunContext, ScriptRunner } from "./script-runner";
import { retryOnLock } from "./waiting";

export interface LockedRun<N> extends RunContext<N> {
  ledger: Ledger;
  readLedger(): Promise<LedgerEntry[]>;
}

export function createMigrator<N>(
  connection: MigrationConnection<SqlSession, N>,
  run: LockedRun<N>,
): Migrator & { close(): Promise<void> } {
  const { execution, ledger, options, clock } = run;
  let created: Promise<void> | undefined;

  /** Not before there is something to record, so that a refused or empty apply leaves no trace. */
  function ensureLedger(): Promise<void> {
    created ??= ledger.create();
    return created;
  }

  async function record(write: () => Promise<void>): Promise<void> {
    await ensureLedger();
    await execution.begin(undefined);
    try {
      await write();
    } catch (error) {
      await execution.rollBack();
      throw error;
    }
    await execution.commit();
  }

  async function lend<T>(tool: (connection: ToolConnection) => Promise<T>): Promise<T> {
    try {
      return await retryOnLock(options, clock, () => tool(connection.toolConnection()));
    } catch (error) {
      // A tool that was stopped leaves its statement running, with the locks it holds.
      await connection.stopTool?.().catch(() => undefined);
      if (!isStudioError(error, "lock_timeout")) throw error;
      throw new StudioError(blockedBy(error.body, run.blockers()));
    }
  }

  const codeRunner = new CodeRunner({ ...run, lend, record });
  return {
    close: () => codeRunner.close(),
    readLedger: run.readLedger,
    async apply(script) {
      await ensureLedger();
      await (script.code
        ? codeRunner.apply(script)
        : new ScriptRunner(run, script, ledger).apply());
    },
    runUnrecorded: (script) => new ScriptRunner(run, script).apply(),
    lend,
    markApplied: (scripts) =>
      record(async () => {
        for (const script of scripts) await ledger.recordApplied({ script, by: options.by }, null);
      }),
    markRolledBack: (id) => record(() => ledger.recordRolledBack(id)),
  };
}
