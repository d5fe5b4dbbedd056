import type { Capabilities, Engine } from "../types";
import { createActivity, MONITORING } from "./activity/activity";
import { createCatalog } from "./catalog/catalog";
import { parseMongoUrl } from "./connection/url";
import { createConsole } from "./console/console";
import { createHealthChecks } from "./health/checks";
import { createMigrationRoles, schemaLab } from "./migrations/roles";
import { createConnections, type MongoConnections } from "./pools";
import { createRows } from "./rows/rows";
import { createTransfer } from "./transfer/transfer";

const CAPABILITIES: Capabilities = {
  documents: true,
  language: "shell",
  nouns: { schema: "database", table: "collection", row: "document", column: "field" },
  exportFormats: ["json", "ndjson", "csv"],
  isolationLevels: [],
  comparesSchemas: false,
  monitoring: MONITORING,
};

export const mongoEngine: Engine = {
  schemes: ["mongodb", "mongodb+srv"],
  checkUrl: (url) => void parseMongoUrl(url),
  lab: schemaLab,
  createConnections,
  open(settings, connections) {
    const pools = connections as MongoConnections;
    const { main } = pools;
    return {
      settings,
      engine: "MongoDB",
      capabilities: CAPABILITIES,
      address: `${main.url.server}/${main.url.database ?? ""}`,
      catalog: createCatalog(main),
      rows: createRows(main),
      console: createConsole(pools),
      transfer: createTransfer(pools),
      activity: createActivity(pools),
      healthChecks: createHealthChecks(pools),
      ...createMigrationRoles(pools),
    };
  },
};
