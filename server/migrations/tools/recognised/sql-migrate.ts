import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const sqlMigrate: MigrationTool = {
  name: "sql-migrate",
  dialects: SQL_DIALECTS,
  configs: ["dbconfig.yml"],
  directions: {
    up: /^--\s*\+migrate\s+up\b/i,
    down: /^--\s*\+migrate\s+down\b/i,
    noTransaction: /^--\s*\+migrate\s+up\b.*\bnotransaction/i,
  },
  ledgers: [{ table: "gorp_migrations", nameIn: "id" }],
};
