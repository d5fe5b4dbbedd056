import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const supabase: MigrationTool = {
  name: "Supabase",
  dialects: SQL_DIALECTS,
  configs: ["supabase/config.toml"],
  folders: ["supabase/migrations"],
  ledgers: [
    {
      table: "schema_migrations",
      schema: "supabase_migrations",
      versionIn: "version",
      companions: ["seed_files"],
    },
  ],
};
