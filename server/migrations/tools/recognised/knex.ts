import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const knex: MigrationTool = {
  name: "Knex",
  dialects: SQL_DIALECTS,
  configs: ["knexfile.*"],
  text: /\bknex\b/i,
  ledgers: [{ table: "knex_migrations", nameIn: "name", companions: ["knex_migrations_lock"] }],
};
