import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const tern: MigrationTool = {
  name: "tern",
  dialects: SQL_DIALECTS,
  configs: ["tern.conf"],
  path: /^tern\.conf$/,
  directions: {
    down: /^---- create above \/ drop below ----/,
    noTransaction: /^---- tern: disable-tx ----/,
  },
  ledgers: [
    {
      table: "schema_version",
      columns: ["version"],
      versionIn: "version",
      keepsNewestOnly: true,
    },
  ],
};
