import type { MigrationTool } from "../tool";

export const migrateMongo: MigrationTool = {
  name: "migrate-mongo",
  dialects: ["mongodb"],
  configs: ["migrate-mongo-config.*"],
  text: /\bdb\s*\.(collection|createCollection)\(|\bup\b[^(\n]*\(db, client\)/,
  ledgers: [
    {
      table: "changelog",
      columns: ["fileName", "appliedAt"],
      optional: ["fileHash", "migrationBlock"],
      nameIn: "fileName",
    },
  ],
};
