import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const typeorm: MigrationTool = {
  name: "TypeORM",
  dialects: SQL_DIALECTS,
  configs: ["ormconfig.json", "ormconfig.*"],
  folders: ["src/migration", "src/migrations", "src/database/migrations"],
  text: /\btypeorm\b|\bqueryRunner\b/,
  ledgers: [{ table: "migrations", columns: ["id", "timestamp", "name"], versionIn: "timestamp" }],
};
