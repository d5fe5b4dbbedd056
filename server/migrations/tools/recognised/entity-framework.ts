import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const entityFramework: MigrationTool = {
  name: "Entity Framework",
  dialects: SQL_DIALECTS,
  ledgers: [{ table: "__EFMigrationsHistory", nameIn: "MigrationId" }],
};
