import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const django: MigrationTool = {
  name: "Django",
  dialects: SQL_DIALECTS,
  configs: ["manage.py"],
  text: /\bfrom django\.db\b/,
  ledgers: [{ table: "django_migrations", nameIn: "name" }],
};
