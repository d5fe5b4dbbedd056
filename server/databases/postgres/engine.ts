import type { Capabilities, Engine } from "../../../contracts/engine";
import { withAnyValue } from "../shared/safe-parameters";
import { withCode } from "../sql/migrations/code/with-code";
import { createRows } from "../sql/rows/rows";
import { createActivity, MONITORING } from "./activity/activity";
import { createCatalog } from "./catalog/catalog";
import { readServerLock } from "./catalog/server-lock";
import { resolveEndpoint, serverAddress } from "./connection/endpoint";
import { readTransaction } from "./connection/transaction";
import { createConsole } from "./console/console";
import { postgresDialect } from "./dialect";
import { createDriver } from "./driver";
import { createHealthChecks } from "./health/checks";
import { postgresIntrospector } from "./introspector";
import { createMasking } from "./masking/masking";
import { createMigrationTarget } from "./migrations/target";
import { createConnections, type PostgresConnections, viewerPools } from "./pools";
import { createReplication } from "./replication";
import { codeReader } from "./review/code/reader";
import { rowPlaces } from "./review/places";
import { createReviewer } from "./review/reviewer";
import { readLiveSchema } from "./schema/read-schema";
import { scratchServer } from "./schema/scratch-server";
import { throwaway } from "./scratch/throwaway";
import { createServer } from "./server";
import { createAdvisor } from "./statements/advisor";
import { createEditor, TYPES } from "./table-edits/editor";
import { createTransfer } from "./transfer/transfer";
import { SPELLINGS } from "./values/spellings";

const CAPABILITIES: Capabilities = {
  documents: false,
  dialect: "postgresql",
  language: "sql",
  nouns: { schema: "schema", table: "table", row: "row", column: "column" },
  spellings: SPELLINGS,
  exportFormats: ["csv", "json", "ndjson", "sql"],
  hasSearchPath: true,
  isolationLevels: ["read committed", "repeatable read", "serializable"],
  comparesSchemas: true,
  columnTypes: TYPES,
  hasPolicies: true,
  monitoring: MONITORING,
};

export const postgresEngine: Engine = {
  schemes: ["postgres", "postgresql"],
  dialect: CAPABILITIES.dialect,
  checkUrl: (url, root, env) => resolveEndpoint(url, root, env).warnings,
  scratchServer,
  network: {
    renewsPasswords: true,
    guessesUser: true,
    safeParameters: {
      ...withAnyValue(`
        application_name channel_binding connect_timeout connection_limit keepalives keepalives_idle
        load_balance_hosts options password pgbouncer pool_timeout require_auth schema ssl sslaccept
        sslmode sslnegotiation sslsni ssl_max_protocol_version ssl_min_protocol_version
        statement_timeout supa target_session_attrs uselibpqcompat`),
      sslrootcert: /^system$/,
    },
  },
  throwaway,
  createConnections,
  open(settings, connections, forViewer) {
    const own = connections as PostgresConnections;
    const pools = forViewer ? viewerPools(own) : own;
    const { main } = pools;
    return {
      settings,
      engine: "PostgreSQL",
      capabilities: CAPABILITIES,
      address: `${serverAddress(own.main.endpoint)}/${own.main.endpoint.database}`,
      server: createServer(settings, own.main),
      usesReaderRole: pools !== own,
      catalog: createCatalog(main),
      rows: createRows({
        driver: createDriver(main),
        dialect: postgresDialect,
        introspector: postgresIntrospector,
      }),
      console: createConsole(pools),
      tableEditor: createEditor(main),
      transfer: createTransfer(pools),
      reviewer: withCode(
        createReviewer({ main, direct: settings.directUrl ? own.direct : own.main }),
        codeReader,
      ),
      rowPlaces: () => rowPlaces(main.endpoint),
      scratchServer,
      // These return no table's values, and what they find is shared between callers.
      readServerLock: (signal) => readTransaction(own.main, { signal }, readServerLock),
      activity: createActivity(own),
      replication: createReplication(own),
      masking: createMasking(own.main),
      statements: createAdvisor(own),
      edge: {
        protocol: "neon",
        open: async (limits) =>
          (await import("./edge/endpoint")).openEndpoint(own, settings.readOnly, limits),
      },
      healthChecks: createHealthChecks(own),
      schema: { read: (ledger, signal) => readLiveSchema(own.main, ledger, signal) },
      migrations: createMigrationTarget(own.main, {
        pool: own.direct,
        declared: settings.directUrl !== undefined,
      }),
    };
  },
};
