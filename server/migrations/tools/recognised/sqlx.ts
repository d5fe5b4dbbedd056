import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const sqlx: MigrationTool = {
  name: "sqlx",
  dialects: SQL_DIALECTS,
  configs: [".sqlx", "sqlx.toml"],
  ledgers: [
    { table: "_sqlx_migrations", versionIn: "version", unfinished: { success: /^false$/ } },
  ],
};
