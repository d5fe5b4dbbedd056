import type { MigrationTool } from "../tool";

export const mongock: MigrationTool = {
  name: "Mongock",
  dialects: ["mongodb"],
  ledgers: [{ table: "mongockChangeLog", nameIn: "changeId" }],
};
