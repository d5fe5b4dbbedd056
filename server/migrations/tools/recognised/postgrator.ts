import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const postgrator: MigrationTool = {
  name: "Postgrator",
  dialects: SQL_DIALECTS,
  configs: [".postgratorrc.json", ".postgratorrc.*"],
  path: /^\d+\.do\.([^/]*\.)?(sql|[cm]?js)$/,
  ledgers: [
    {
      table: "schemaversion",
      columns: ["version"],
      optional: ["name", "md5", "run_at"],
      versionIn: "version",
    },
  ],
};
