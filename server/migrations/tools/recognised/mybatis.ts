import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const mybatis: MigrationTool = {
  name: "MyBatis Migrations",
  dialects: SQL_DIALECTS,
  directions: { down: /^--\s*\/\/\s*@UNDO/i },
  ledgers: [{ table: "changelog", columns: ["id", "applied_at", "description"], versionIn: "id" }],
};
