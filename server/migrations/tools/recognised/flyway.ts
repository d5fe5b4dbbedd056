import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const flyway: MigrationTool = {
  name: "Flyway",
  dialects: SQL_DIALECTS,
  configs: ["flyway.conf", "flyway.toml", "conf/flyway.conf"],
  folders: ["sql", "db/migration", "src/main/resources/db/migration"],
  path: /(^|\/)V\d[\d._]*__[^/]*\.(sql|java)$/,
  features: [
    { name: "baseline scripts", path: /^B\d[\d._]*__/ },
    { name: "callbacks", path: /^(before|after)[A-Z][A-Za-z]+(__.*)?\.sql$/ },
    { name: "placeholders", text: /\$\{[\w:.-]+\}/ },
  ],
  ledgers: [
    {
      table: "flyway_schema_history",
      nameIn: "script",
      versionIn: "version",
      unfinished: { success: /^false$/, type: /^(UNDO|DELETE)/ },
    },
  ],
};
