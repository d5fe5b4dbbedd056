import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const dbMigrate: MigrationTool = {
  name: "db-migrate",
  dialects: SQL_DIALECTS,
  text: /\bdbmigrate\b/,
  ledgers: [{ table: "migrations", columns: ["id", "name", "run_on"], nameIn: "name" }],
};
