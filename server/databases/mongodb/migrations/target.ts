import type {
  LedgerEntry,
  LedgerSpec,
  MigrationTarget,
  Migrator,
  PlainLedgerSpec,
  ToolConnection,
} from "../../../../contracts/migration-target";
import { isStudioError, StudioError } from "../../../base/errors";
import { MongoConnection } from "../connection/connection";
import { stepOf } from "./classes";
import { Changelog } from "./code/changelog";
import { CodeRunner } from "./code/runner";
import { withToolLock } from "./code/tool-lock";
import { parseCommands } from "./commands";
import { withLease } from "./lease";
import { ledgerOf, readStudioLedger } from "./ledger";
import { readMarker, readPrismaNextLedger } from "./prisma-next";
import { entryFor, type Run, runScript } from "./run-script";
import { readCollection, surveyCollections } from "./survey";

/** One for the command, and room for the lease's renewals beside it. */
const RUN_CONNECTIONS = 3;

function readLedger(
  connection: MongoConnection,
  ledger: LedgerSpec,
  signal?: AbortSignal,
): Promise<LedgerEntry[]> {
  if (ledger.kind === "plain") return new Changelog(connection, ledger).read(signal);
  return (ledger.kind === "states" ? readPrismaNextLedger : readStudioLedger)(connection, signal);
}

const toolConnectionOf = ({ url, client }: MongoConnection): ToolConnection => ({
  url: url.href,
  env: client.tunnel?.childEnvironment() ?? {},
  isSecret: true,
});

function createMigrator(run: Run, ledger: LedgerSpec): Migrator {
  const { connection, lease } = run;
  return {
    readLedger: () => readLedger(connection, ledger),
    apply: (script) => runScript(run, script),
    async lend(tool) {
      await lease.renew();
      return tool(toolConnectionOf(connection)).catch((error: unknown) => {
        if (!isStudioError(error, "tool_failed") && !isStudioError(error, "cancelled")) throw error;
        const why = `${error.body.why}\nThere was no transaction: operations before the one that stopped stay applied, though the marker has not moved.`;
        throw new StudioError({ ...error.body, why });
      });
    },
    async markApplied(scripts) {
      for (const script of scripts) {
        const { checksum, state: _running, error: _none, ...rest } = entryFor(run, script);
        const resolved = { checksum, state: "applied", error: null } as const;
        await connection.use(async (client) => {
          const entries = ledgerOf(connection, client);
          const { matchedCount } = await entries.updateOne({ _id: script.id }, { $set: resolved });
          if (matchedCount === 0) await entries.insertOne({ _id: script.id, ...resolved, ...rest });
        });
      }
    },
    async markRolledBack(id) {
      await connection.use((client) => ledgerOf(connection, client).deleteOne({ _id: id }));
    },
  };
}

/** For a tool whose migrations are code, and whose ledger and lock the studio writes as it does. */
async function withChangelog<T>(
  run: Run,
  ledger: PlainLedgerSpec,
  work: (migrator: Migrator) => Promise<T>,
): Promise<T> {
  const { connection, lease, options } = run;
  const changelog = new Changelog(connection, ledger);
  const runner = new CodeRunner(run, changelog);
  const migrator: Migrator = {
    ...createMigrator(run, ledger),
    apply: (script) => runner.apply(script),
    async markApplied(scripts) {
      for (const script of scripts)
        await changelog.recordApplied(script, { by: options.by, owner: lease.owner }, null);
    },
    markRolledBack: (id) => changelog.recordRolledBack(id),
  };
  const working = (): Promise<T> => work(migrator).finally(() => runner.close());
  return ledger.lockTable
    ? withToolLock(connection, ledger.lockTable, options, working)
    : working();
}

export function createMigrationTarget(main: MongoConnection): MigrationTarget {
  return {
    async outline(script) {
      if (script.code) return { steps: [], atomic: false };
      const steps = parseCommands(script).map(stepOf);
      return { steps, atomic: steps.length === 0 };
    },
    readLedger: (ledger, signal) => readLedger(main, ledger, signal),
    survey: (ledger, namePattern, signal) => surveyCollections(main, ledger, namePattern, signal),
    readTable: (table, fields, signal) => readCollection(main, table, fields, signal),
    readMarker: (signal) => readMarker(main, signal),
    toolConnection: async () => toolConnectionOf(main),
    async withLock(ledger, options, work) {
      // A run has its own client, because the lease could not be renewed through a pool that is
      // full.
      const { settings } = main;
      const max = Math.max(RUN_CONNECTIONS, Number(main.url.options.get("minpoolsize")) || 0);
      const connection = new MongoConnection({ ...settings, pool: { ...settings.pool, max } });
      try {
        return await withLease(connection, options, (lease) => {
          const run = { connection, lease, options };
          return ledger.kind === "plain"
            ? withChangelog(run, ledger, work)
            : work(createMigrator(run, ledger));
        });
      } finally {
        await connection.close();
      }
    },
  };
}
