import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const mikroorm: MigrationTool = {
  name: "MikroORM",
  dialects: SQL_DIALECTS,
  configs: ["mikro-orm.config.*", "src/mikro-orm.config.*"],
  text: /@mikro-orm\/migrations(?!-mongodb)/,
  ledgers: [{ table: "mikro_orm_migrations", nameIn: "name" }],
};
