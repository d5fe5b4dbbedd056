import { basename } from "node:path";
import type {
  Capabilities,
  Connections,
  DatabaseSettings,
  Engine,
} from "../../../contracts/engine";
import { poolLimits } from "../shared/pool-limits";
import { createRows } from "../sql/rows/rows";
import { createCatalog } from "./catalog/catalog";
import { serverLockOf } from "./catalog/server-lock";
import { SqliteFile } from "./connection/file";
import { parseUrl, SCHEMES } from "./connection/url";
import { createConsole } from "./console/console";
import { createHealthChecks } from "./health/checks";
import { createMasking } from "./masking/masking";
import { ledgerTest } from "./migrations/ledger-tables";
import { MigratedFile } from "./migrations/migrated-file";
import { createMigrationTarget } from "./migrations/target";
import { ping } from "./ping";
import { createReviewer } from "./review/reviewer";
import { rolesFor } from "./roles";
import { readSchema } from "./schema/read-schema";
import { scratchServer } from "./schema/scratch-server";
import { createEditor, TYPES } from "./table-edits/editor";
import { throwaway } from "./throwaway";
import { createTransfer } from "./transfer/transfer";
import { SPELLINGS } from "./values/spellings";

const CAPABILITIES: Capabilities = {
  documents: false,
  dialect: "sqlite",
  language: "sql",
  nouns: { schema: "schema", table: "table", row: "row", column: "column" },
  spellings: SPELLINGS,
  exportFormats: ["csv", "json", "ndjson", "sql"],
  isolationLevels: ["serializable"],
  comparesSchemas: true,
  columnTypes: TYPES,
};

interface Files extends Connections {
  file: SqliteFile;
  /** That of readOnlyUrl. */
  reader: SqliteFile | undefined;
}

function createConnections({ url, readOnlyUrl, root, pool }: DatabaseSettings): Files {
  const { max, statementTimeoutMs, acquireTimeoutMs } = poolLimits(pool, {});
  const limits = { maxSessions: max, timeoutMs: statementTimeoutMs, waitMs: acquireTimeoutMs };
  const file = new SqliteFile(parseUrl(url, root), limits);
  const reader = readOnlyUrl
    ? new SqliteFile({ ...parseUrl(readOnlyUrl, root), isReadOnly: true }, limits)
    : undefined;
  return {
    file,
    reader,
    close: async () => void (await Promise.all([file.close(), reader?.close()])),
  };
}

export const sqliteEngine: Engine = {
  schemes: SCHEMES,
  dialect: CAPABILITIES.dialect,
  withoutReplicas: {
    why: "A file has no replication that the studio could measure.",
    fix: "Remove it, or add the copy as a database of its own.",
  },
  unusedUrls: ["directUrl", "maskedUrl", "poolerUrl"],
  checkUrl: (url, root) => parseUrl(url, root).warnings,
  scratchServer,
  throwaway,
  createConnections,
  open(settings, connections, forViewer) {
    const { file, reader } = connections as Files;
    const shown = (forViewer && reader) || file;
    const roles = rolesFor(shown);
    const migrated = new MigratedFile(file, settings.foundIn);
    return {
      settings,
      engine: "SQLite",
      capabilities: CAPABILITIES,
      address: file.path,
      server: {
        address: file.path,
        databaseName: basename(file.path),
        listDatabases: async () => [],
        urlsFor: async () => settings,
      },
      usesReaderRole: shown !== file,
      readServerLock: async () => serverLockOf(file),
      catalog: createCatalog(shown),
      rows: createRows(roles),
      console: createConsole(file, reader ?? file),
      tableEditor: createEditor(createCatalog(shown)),
      transfer: createTransfer(shown, reader ?? file),
      ping: () => ping(file),
      masking: createMasking(file),
      healthChecks: createHealthChecks(file),

      migrations: createMigrationTarget(migrated),
      scratchServer,
      schema: {
        read: (ledger, signal) =>
          migrated.read({ signal }, (session) => readSchema(session, ledgerTest(ledger))),
      },
      reviewer: createReviewer(migrated),
      rowPlaces: () => ({ isTargetLocal: true, remoteScratch: null }),
    };
  },
};
