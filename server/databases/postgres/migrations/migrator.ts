import type { Migrator, Script } from "../../../../contracts/migration-target";
import { blockedBy } from "../../../../lib/blockers";
import { isStudioError, StudioError } from "../../../base/errors";
import type { Endpoint } from "../connection/endpoint";
import { toolConnectionFor } from "../connection/tool-connection";
import { commit } from "../connection/transaction";
import { toolNameFor } from "./blockers";
import { readEntries, UNRECORDED } from "./ledgers/ledger";
import { retryOnLock } from "./lock-retry";
import { type RunnerContext, ScriptRunner } from "./script-runner";

/**
 * Lets the server notice a killed client in mid-statement, and so free the lock. PostgreSQL 14 and
 * later, not on Windows.
 */
const WATCH_CLIENT = `DO $$ BEGIN PERFORM set_config('client_connection_check_interval', '1000', false);
  EXCEPTION WHEN OTHERS THEN NULL; END $$`;

export function createMigrator(
  context: Omit<RunnerContext, "setup" | "recorded">,
  _endpoint: Endpoint,
  pid: string,
): Migrator {
  const { session, ledger, options, blockers } = context;
  const setup =
    WATCH_CLIENT + (ledger.searchPath ? `; SET search_path = ${ledger.searchPath}` : "");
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
      await new ScriptRunner({ ...context, setup, recorded: true }, script).apply();
    },
    runUnrecorded: (script) =>
      new ScriptRunner(
        { ...context, setup, recorded: false, ledger: { ...ledger, ...UNRECORDED } },
        script,
      ).apply(),
    async lend(tool) {
      const name = toolNameFor(pid);
      try {
        return await retryOnLock(options, () =>
          tool(toolConnectionFor(session, name, options.lockTimeoutMs)),
        );
      } catch (error) {
        // A tool that was stopped leaves its statement running, with the locks it holds.
        await session
          .runToEnd(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = $1",
            [name],
          )
          .catch(() => undefined);
        if (!isStudioError(error, "lock_timeout")) throw error;
        throw new StudioError(blockedBy(error.body, blockers()));
      }
    },
    markApplied: (scripts: Script[]) =>
      record(async () => {
        for (const script of scripts)
          await ledger.recordApplied(session, { script, by: options.by }, null);
      }),
    markRolledBack: (id) => record(() => ledger.recordRolledBack(session, id)),
  };
}
