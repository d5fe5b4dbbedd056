import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const liquibase: MigrationTool = {
  name: "Liquibase",
  dialects: SQL_DIALECTS,
  configs: ["liquibase.properties"],
  folders: ["db/changelog", "src/main/resources/db/changelog"],
  path: /changelog[^/]*\.(xml|ya?ml)$/i,
  text: /databaseChangeLog/,
  sqlText: /^--\s*liquibase formatted sql/im,
  features: [{ name: "changesets", text: /^--\s*changeset\s/im }],
  ledgers: [
    { table: "databasechangelog", nameIn: "filename", companions: ["databasechangeloglock"] },
  ],
};
