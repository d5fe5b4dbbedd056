import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const dbmate: MigrationTool = {
  name: "dbmate",
  dialects: SQL_DIALECTS,
  directions: {
    up: /^--\s*migrate:up\b/i,
    down: /^--\s*migrate:down\b/i,
    noTransaction: /^--\s*migrate:up\b.*\btransaction:false/i,
  },
  ledgers: [{ table: "schema_migrations", columns: ["version"], versionIn: "version" }],
};
