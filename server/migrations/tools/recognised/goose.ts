import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const goose: MigrationTool = {
  name: "goose",
  dialects: SQL_DIALECTS,
  text: /pressly\/goose/,
  directions: {
    up: /^--\s*\+goose\s*up\b/i,
    down: /^--\s*\+goose\s*down\b/i,
    noTransaction: /^--\s*\+goose\s*no transaction/i,
  },
  features: [
    { name: "substitution of environment variables", text: /^--\s*\+goose\s*envsub on/im },
  ],
  ledgers: [
    { table: "goose_db_version", versionIn: "version_id", unfinished: { is_applied: /^false$/ } },
  ],
};
