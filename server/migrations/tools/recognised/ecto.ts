import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const ecto: MigrationTool = {
  name: "Ecto",
  dialects: SQL_DIALECTS,
  folders: ["priv/repo/migrations"],
  text: /\bEcto\.Migration\b/,
  ledgers: [
    { table: "schema_migrations", columns: ["version", "inserted_at"], versionIn: "version" },
  ],
};
