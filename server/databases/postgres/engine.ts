import type { Capabilities, Engine } from "../types";
import { createActivity, MONITORING } from "./activity/activity";
import { createCatalog } from "./catalog/catalog";
import { resolveEndpoint, serverAddress } from "./connection/endpoint";
import { createConsole } from "./console/console";
import { createHealthChecks } from "./health/checks";
import { createMigrationTarget } from "./migrations/target";
import { createConnections, type PostgresConnections } from "./pools";
import { createReviewer } from "./review/reviewer";
import { createRows } from "./rows/rows";
import { schemaLab } from "./schema/lab";
import { readLiveSchema } from "./schema/read-schema";
import { createTransfer } from "./transfer/transfer";

const CAPABILITIES: Capabilities = {
  documents: false,
  language: "sql",
  nouns: { schema: "schema", table: "table", row: "row", column: "column" },
  exportFormats: ["csv", "json", "ndjson", "sql"],
  isolationLevels: ["read committed", "repeatable read", "serializable"],
  comparesSchemas: true,
  monitoring: MONITORING,
};

export const postgresEngine: Engine = {
  schemes: ["postgres", "postgresql"],
  checkUrl: (url, root) => void resolveEndpoint(url, root, process.env),
  lab: schemaLab,
  createConnections,
  open(settings, connections) {
    const pools = connections as PostgresConnections;
    const { main, direct } = pools;
    return {
      settings,
      engine: "PostgreSQL",
      capabilities: CAPABILITIES,
      address: `${serverAddress(main.endpoint)}/${main.endpoint.database}`,
      catalog: createCatalog(main),
      rows: createRows(main),
      console: createConsole(pools),
      transfer: createTransfer(pools),
      activity: createActivity(pools),
      healthChecks: createHealthChecks(pools),
      reviewer: createReviewer(main),
      schema: { read: (ledger, signal) => readLiveSchema(main, ledger, signal) },
      lab: schemaLab,
      migrations: createMigrationTarget(main, { pool: direct, declared: settings.directUrl !== undefined }),
    };
  },
};
