import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const golangMigrate: MigrationTool = {
  name: "golang-migrate",
  dialects: [...SQL_DIALECTS, "mongodb"],
  path: /^\d+_[^/]*\.up\.(sql|json)$/,
  ledgers: [
    {
      table: "schema_migrations",
      columns: ["version", "dirty"],
      versionIn: "version",
      keepsNewestOnly: true,
      unfinished: { dirty: /^true$/ },
    },
  ],
};
