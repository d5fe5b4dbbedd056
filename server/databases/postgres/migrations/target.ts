import type { Blocker } from "../../../../contracts/blockers";
import type { ErrorBody } from "../../../../contracts/errors";
import type { MigrationTarget } from "../../../../contracts/migration-target";
import type { ServerLock } from "../../../../contracts/tables";
import { assertNoServerLock } from "../../sql/server-lock";
import { readServerLock } from "../catalog/server-lock";
import type { ConnectionPool } from "../connection/pool";
import type { Session } from "../connection/session";
import { toolConnectionFor } from "../connection/tool-connection";
import { readTransaction } from "../connection/transaction";
import { watchBlockers } from "./blockers";
import { ledgerFor } from "./ledgers/choose";
import { readEntries } from "./ledgers/ledger";
import { readMarker } from "./ledgers/prisma-next";
import { readTable, surveyTables } from "./ledgers/survey";
import { backendPid, type DirectConnection, withLockedSession } from "./migration-session";
import { createMigrator } from "./migrator";
import { outlineScript } from "./segments";

function readOnlyReasonOf({ why, fix }: ServerLock): ErrorBody {
  return {
    code: "read_only",
    message: "The database is read-only, so it cannot be migrated from here.",
    why,
    fix,
  };
}

export function createMigrationTarget(
  main: ConnectionPool,
  direct: DirectConnection,
): MigrationTarget {
  const { endpoint } = direct.pool;
  /** `url` may lead to a standby while `directUrl` leads to its primary. */
  async function serverLock(
    session: Session,
    signal: AbortSignal | undefined,
  ): Promise<ServerLock | null> {
    const lock = await readServerLock(session);
    return lock && direct.declared
      ? readTransaction(direct.pool, { signal }, readServerLock)
      : lock;
  }

  return {
    outline: outlineScript,
    readLedger: (spec, signal) =>
      readTransaction(main, { signal }, (session) =>
        readEntries(session, ledgerFor(spec, endpoint)),
      ),
    survey: (spec, namePattern, signal) =>
      readTransaction(main, { signal }, async (session) => {
        const survey = await surveyTables(
          session,
          namePattern,
          ledgerFor(spec, endpoint).table,
          endpoint.schema,
        );
        const lock = await serverLock(session, signal);
        return lock ? { ...survey, readOnlyReason: readOnlyReasonOf(lock) } : survey;
      }),
    readTable: (table, columns, signal) =>
      readTransaction(main, { signal }, (session) => readTable(session, table, columns)),
    readMarker: (signal) => readTransaction(main, { signal }, readMarker),
    toolConnection: () =>
      readTransaction(direct.pool, {}, async (session) =>
        toolConnectionFor(session, endpoint.applicationName),
      ),
    withLock(spec, options, work) {
      const ledger = ledgerFor(spec, endpoint);
      return withLockedSession(direct, ledger.lockKey, options, async (session) => {
        assertNoServerLock(await readServerLock(session));
        const pid = await backendPid(session);
        let lastBlockers: Blocker[] = [];
        const stopWatching = watchBlockers(direct.pool, pid, options.lockTimeoutMs, (blockers) => {
          if (blockers.length) lastBlockers = blockers;
          options.report({ kind: "blocked", blockers });
        });
        try {
          return await work(
            createMigrator(
              { session, ledger, options, blockers: () => lastBlockers },
              endpoint,
              pid,
            ),
          );
        } finally {
          stopWatching();
        }
      });
    },
  };
}
