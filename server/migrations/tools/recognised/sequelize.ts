import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const sequelize: MigrationTool = {
  name: "Sequelize",
  dialects: SQL_DIALECTS,
  configs: [".sequelizerc"],
  text: /\bqueryInterface\b|\bsequelize\b/i,
  ledgers: [{ table: "SequelizeMeta", nameIn: "name" }],
};
