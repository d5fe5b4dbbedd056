import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const postgresMigrations: MigrationTool = {
  name: "postgres-migrations",
  dialects: SQL_DIALECTS,
  ledgers: [
    { table: "migrations", columns: ["id", "name", "hash", "executed_at"], versionIn: "id" },
  ],
};
