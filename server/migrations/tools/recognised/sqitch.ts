import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const sqitch: MigrationTool = {
  name: "Sqitch",
  dialects: SQL_DIALECTS,
  configs: ["sqitch.plan"],
  ledgers: [{ table: "changes", schema: "sqitch", nameIn: "change" }],
};
