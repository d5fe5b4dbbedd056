import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const nodePgMigrate: MigrationTool = {
  name: "node-pg-migrate",
  dialects: SQL_DIALECTS,
  text: /node-pg-migrate|\bpgm\b/,
  directions: { up: /^--[\s-]*up\s+migration/i, down: /^--[\s-]*down\s+migration/i },
  ledgers: [{ table: "pgmigrations", nameIn: "name" }],
};
