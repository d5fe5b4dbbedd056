import type { Capabilities, Engine } from "../../../contracts/engine";
import { withAnyValue } from "../shared/safe-parameters";
import { createRows } from "../sql/rows/rows";
import { createActivity, MONITORING } from "./activity/activity";
import { createCatalog } from "./catalog/catalog";
import { readServerLock } from "./catalog/server-lock";
import { resolveEndpoint, serverAddress } from "./connection/endpoint";
import { readTransaction } from "./connection/transaction";
import { createConsole } from "./console/console";
import { mysqlDialect } from "./dialect";
import { createDriver } from "./driver";
import { createHealthChecks } from "./health/checks";
import { mysqlIntrospector } from "./introspector";
import { createMasking } from "./masking/masking";
import { createMigrationTarget } from "./migrations/target";
import { createConnections, type MysqlConnections, viewerPools } from "./pools";
import { createReplication } from "./replication";
import { createReviewer } from "./review/reviewer";
import { readLiveSchema } from "./schema/read-schema";
import { scratchServer } from "./schema/scratch-server";
import { throwaway } from "./scratch/throwaway";
import { createServer } from "./server";
import { createAdvisor } from "./statement-plans";
import { createEditor, TYPES } from "./table-edits/editor";
import { createTransfer } from "./transfer/transfer";
import { SPELLINGS } from "./values/spellings";

const CAPABILITIES: Capabilities = {
  documents: false,
  dialect: "mysql",
  language: "sql",
  nouns: { schema: "database", table: "table", row: "row", column: "column" },
  spellings: SPELLINGS,
  exportFormats: ["csv", "json", "ndjson", "sql"],
  isolationLevels: ["read committed", "repeatable read", "serializable"],

  comparesSchemas: true,
  columnTypes: TYPES,

  monitoring: MONITORING,
};

export const mysqlEngine: Engine = {
  schemes: ["mysql", "mariadb"],
  dialect: CAPABILITIES.dialect,
  unusedUrls: ["poolerUrl"],
  checkUrl: (url, root, env) => resolveEndpoint(url, root, env).warnings,
  scratchServer,
  network: {
    renewsPasswords: true,
    guessesUser: false,
    safeParameters: {
      ...withAnyValue(`
        allowPublicKeyRetrieval charset connect_timeout connection_limit connectionLimit
        connectTimeout enableCleartextPlugin password pool_timeout socket_timeout ssl ssl-mode
        sslaccept sslmode ssl_mode timezone tls user`),
    },
  },
  throwaway,
  createConnections,
  open(settings, connections, forViewer) {
    const own = connections as MysqlConnections;
    const pools = forViewer ? viewerPools(own) : own;
    const { endpoint, lastFacts } = own.main;
    const isMariaDb = lastFacts?.isMariaDb ?? /^\s*mariadb:/i.test(settings.url);
    return {
      settings,
      engine: isMariaDb ? "MariaDB" : "MySQL",
      capabilities: CAPABILITIES,
      address: `${serverAddress(endpoint)}/${endpoint.database ?? ""}`,
      server: createServer(settings, own.main),
      usesReaderRole: pools !== own,
      catalog: createCatalog(pools.main),
      rows: createRows({
        driver: createDriver(pools.main),
        dialect: mysqlDialect,
        introspector: mysqlIntrospector,
      }),
      console: createConsole(pools),

      tableEditor: createEditor(pools.main),
      transfer: createTransfer(pools),

      reviewer: createReviewer(pools.main),
      // These return no table's values, and what they find is shared between callers.
      readServerLock: (signal) => readTransaction(own.main, { signal }, readServerLock),
      activity: createActivity(own),
      replication: createReplication(own),
      masking: createMasking(own.main),
      statements: createAdvisor(own),
      edge: {
        protocol: "planetscale",
        open: async (limits) =>
          (await import("./edge/endpoint")).openEndpoint(own, settings.readOnly, limits),
      },
      healthChecks: createHealthChecks(own),

      migrations: createMigrationTarget(own),
      schema: { read: (ledger, signal) => readLiveSchema(own.main, ledger, signal) },
      scratchServer,
    };
  },
};
