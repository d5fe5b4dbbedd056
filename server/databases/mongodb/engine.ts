import type { Capabilities, Engine } from "../../../contracts/engine";
import { withAnyValue } from "../shared/safe-parameters";
import { createActivity, MONITORING } from "./activity/activity";
import { createCatalog } from "./catalog/catalog";
import { readServerLock } from "./catalog/server-lock";
import { createCollectionEditor } from "./collections/editor";
import { parseMongoUrl } from "./connection/url";
import { createConsole } from "./console/console";
import { ISOLATION } from "./console/transaction";
import { createHealthChecks } from "./health/checks";
import { readLineage } from "./masking/lineage";
import { loginRules } from "./masking/logins";
import { createReviewer } from "./migrations/review/reviewer";
import { createMigrationTarget } from "./migrations/target";
import { createConnections, type MongoConnections } from "./pools";
import { createRows } from "./rows/rows";
import { readSchema } from "./schema/read-schema";
import { mongoScratchServer } from "./schema/scratch-server";
import { hasScratchServer, rowPlaces } from "./scratch/scratch-database";
import { throwaway } from "./scratch/throwaway";
import { createServer } from "./server";
import { createTransfer } from "./transfer/transfer";

const CAPABILITIES: Capabilities = {
  documents: true,
  dialect: "mongodb",
  language: "shell",
  nouns: { schema: "database", table: "collection", row: "document", column: "field" },
  // Extended JSON writes a NUL as an escape, and a search cannot hold one.
  spellings: { textHoldsNul: false, valueTypes: {}, shortTypes: [] },
  exportFormats: ["json", "ndjson", "csv"],
  isolationLevels: [ISOLATION],
  comparesSchemas: true,
  editsCollections: true,
  monitoring: MONITORING,
};

export const mongoEngine: Engine = {
  schemes: ["mongodb", "mongodb+srv"],
  dialect: CAPABILITIES.dialect,
  checkUrl: (url) => parseMongoUrl(url).warnings,
  withoutReplicas: {
    why: "Its driver chooses among a replica set's members by itself.",
    fix: "Remove it. To read from secondaries, put readPreference=secondaryPreferred and maxStalenessSeconds in the URL.",
  },
  scratchServer: mongoScratchServer,
  network: {
    renewsPasswords: false,
    guessesUser: false,
    safeParameters: {
      ...withAnyValue(`
        appName authSource compressors connectTimeoutMS directConnection journal loadBalanced
        maxIdleTimeMS maxPoolSize maxStalenessSeconds minPoolSize readConcernLevel readPreference
        readPreferenceTags replicaSet retryReads retryWrites serverSelectionTimeoutMS socketTimeoutMS
        ssl tls tlsAllowInvalidCertificates tlsAllowInvalidHostnames tlsInsecure w wtimeoutMS`),
      // The others log in with this machine's certificate, ticket or cloud identity.
      authmechanism: /^(DEFAULT|PLAIN|SCRAM-SHA-(1|256))$/,
    },
  },
  throwaway,
  createConnections,
  open(settings, connections, forViewer) {
    const own = connections as MongoConnections;
    const pools = forViewer && own.reader ? { ...own, main: own.reader } : own;
    const { main } = pools;
    return {
      settings,
      engine: "MongoDB",
      capabilities: CAPABILITIES,
      address: `${own.main.url.server}/${own.main.url.database ?? ""}`,
      server: createServer(own),
      usesReaderRole: pools !== own,
      catalog: createCatalog(main),
      rows: createRows(main),
      console: createConsole(pools),
      collectionEditor: createCollectionEditor(main),
      transfer: createTransfer(pools),
      reviewer: createReviewer(main),
      ...(hasScratchServer() && {
        rowPlaces: () => rowPlaces(main.url, settings.ssh !== undefined),
      }),
      // These return no collection's values, and what they find is shared between callers.
      readServerLock: (signal) => readServerLock(own.main, signal),
      activity: createActivity(own),
      masking: {
        readLineage: (entries, signal) => readLineage(own.main, entries, signal),
        logins: loginRules(own.main),
      },
      statements: { plan: async (id) => own.profile.planOf(id) },
      healthChecks: createHealthChecks(own),
      schema: { read: (ledger, signal) => readSchema(own.main, ledger, signal) },
      scratchServer: mongoScratchServer,
      migrations: createMigrationTarget(own.main),
    };
  },
};
