import type { Blocker, MigrationTarget } from "../../migration-types";
import type { ConnectionPool } from "../connection/pool";
import { readTransaction } from "../connection/transaction";
import { watchBlockers } from "./blockers";
import { ledgerFor } from "./ledgers/choose";
import { readEntries } from "./ledgers/ledger";
import { readMarker } from "./ledgers/prisma-next";
import { backendPid, type DirectConnection, withLockedSession } from "./migration-session";
import { createMigrator } from "./migrator";
import { outlineScript } from "./segments";
import { toolConnectionFor } from "./tool-connection";

export function createMigrationTarget(main: ConnectionPool, direct: DirectConnection): MigrationTarget {
  const { endpoint } = direct.pool;
  return {
    outline: outlineScript,
    readLedger: (spec, signal) =>
      readTransaction(main, { signal }, (session) => readEntries(session, ledgerFor(spec, endpoint))),
    readMarker: (signal) => readTransaction(main, { signal }, readMarker),
    toolConnection: () =>
      readTransaction(direct.pool, {}, async (session) =>
        toolConnectionFor(endpoint, session, endpoint.applicationName),
      ),
    withLock(spec, options, work) {
      const ledger = ledgerFor(spec, endpoint);
      return withLockedSession(direct, ledger.lockKey, options, async (session) => {
        const pid = await backendPid(session);
        let lastBlockers: Blocker[] = [];
        const stopWatching = watchBlockers(direct.pool, pid, options.lockTimeoutMs, (blockers) => {
          if (blockers.length) lastBlockers = blockers;
          options.report({ kind: "blocked", blockers });
        });
        try {
          return await work(createMigrator({ session, ledger, options, blockers: () => lastBlockers }, endpoint, pid));
        } finally {
          stopWatching();
        }
      });
    },
  };
}
