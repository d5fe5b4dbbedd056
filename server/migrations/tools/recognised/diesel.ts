import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const diesel: MigrationTool = {
  name: "Diesel",
  dialects: SQL_DIALECTS,
  configs: ["diesel.toml"],
  path: /^\d[^/]*\/up\.sql$/,
  ledgers: [{ table: "__diesel_schema_migrations", versionIn: "version" }],
};
