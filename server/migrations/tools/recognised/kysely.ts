import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const kysely: MigrationTool = {
  name: "Kysely",
  dialects: SQL_DIALECTS,
  configs: ["kysely.config.*", ".config/kysely.config.*"],
  text: /\bkysely\b|\bdb\.schema\b/i,
  ledgers: [{ table: "kysely_migration", nameIn: "name", companions: ["kysely_migration_lock"] }],
};
