import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const alembic: MigrationTool = {
  name: "Alembic",
  dialects: SQL_DIALECTS,
  configs: ["alembic.ini"],
  folders: ["alembic"],
  text: /\b(from|import) alembic\b/,
  ledgers: [{ table: "alembic_version", nameIn: "version_num" }],
};
