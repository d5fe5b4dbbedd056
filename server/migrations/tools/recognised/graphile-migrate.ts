import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const graphileMigrate: MigrationTool = {
  name: "graphile-migrate",
  dialects: SQL_DIALECTS,
  configs: [".gmrc", ".gmrc.*"],
  path: /^committed\/\d+[^/]*\.sql$|^current\.sql$/,
  features: [{ name: "working migration", path: /^current\.sql$/ }],
  ledgers: [
    {
      table: "migrations",
      schema: "graphile_migrate",
      nameIn: "filename",
      companions: ["current"],
    },
  ],
};
