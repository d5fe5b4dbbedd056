import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const laravel: MigrationTool = {
  name: "Laravel",
  dialects: SQL_DIALECTS,
  text: /Illuminate\\Database/,
  ledgers: [{ table: "migrations", columns: ["id", "migration", "batch"], nameIn: "migration" }],
};
