import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const rails: MigrationTool = {
  name: "Rails",
  dialects: SQL_DIALECTS,
  folders: ["db/migrate"],
  text: /ActiveRecord::Migration/,
  ledgers: [
    {
      table: "schema_migrations",
      columns: ["version"],
      versionIn: "version",
      companions: ["ar_internal_metadata"],
    },
  ],
};
