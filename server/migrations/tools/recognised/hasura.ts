import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const hasura: MigrationTool = {
  name: "Hasura",
  dialects: SQL_DIALECTS,
  folders: ["hasura/migrations"],
  path: /^[^/]+\/\d{13}_[^/]*\/up\.sql$/,
  ledgers: [],
};
