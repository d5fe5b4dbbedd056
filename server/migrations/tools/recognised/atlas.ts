import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const atlas: MigrationTool = {
  name: "Atlas",
  dialects: SQL_DIALECTS,
  configs: ["atlas.hcl"],
  path: /^atlas\.sum$/,
  features: [{ name: "archives and checkpoints", text: /^--\s*atlas:(txtar|checkpoint)/m }],
  ledgers: [
    {
      table: "atlas_schema_revisions",
      schema: "atlas_schema_revisions",
      versionIn: "version",
      unfinished: { error: /./ },
    },
  ],
};
