import { basename } from "node:path";
import { SQL_DIALECTS } from "../../../../contracts/dialects";
import { readSequelizeConfig } from "../../../config/tools/sequelize";
import type { GivenSql } from "../../drafts/given-sql";
import { nextPrefix } from "../../drafts/next-id";
import type { ByDialect, MigrationTool } from "../tool";
import { bodiesOf } from "./bodies";
import { type CodeTool, codeSupport, filesIn, type Style } from "./code-tool";

const MIGRATION_FILE = /(?<!\.d)\.c?[jt]s$/;

const DRIVERS: ByDialect<string[]> = {
  postgresql: ["pg"],
  mysql: ["mysql2", "mariadb"],
  sqlite: ["sqlite3"],
};

const DEFINITIONS: ByDialect<string> = {
  postgresql: "(name varchar(255) PRIMARY KEY)",
  mysql: `(name varchar(255) NOT NULL UNIQUE, PRIMARY KEY (name))
    ENGINE=InnoDB DEFAULT CHARSET=utf8 COLLATE utf8_unicode_ci`,
  sqlite: "(`name` VARCHAR(255) NOT NULL UNIQUE PRIMARY KEY)",
};

function templateFor({ isEsm, isTypeScript }: Style, given: GivenSql | undefined): string {
  // Sequelize opens no transaction of its own.
  const { up, down } = bodiesOf(
    given?.concurrently ?? given?.inTransaction,
    (sql) => [`await queryInterface.sequelize.query(${sql});`],
    isTypeScript ? "" : "  ",
  );
  if (isTypeScript)
    return `import type { QueryInterface } from "sequelize";

export async function up(queryInterface: QueryInterface): Promise<void> ${up}

export async function down(queryInterface: QueryInterface): Promise<void> ${down}
`;
  return `/** @type {import("sequelize-cli").Migration} */
${isEsm ? "export default" : "module.exports ="} {
  async up(queryInterface, Sequelize) ${up},

  async down(queryInterface, Sequelize) ${down},
};
`;
}

const SEQUELIZE: CodeTool = {
  name: "Sequelize",
  kind: "sequelize",
  package: "sequelize-cli",
  readConfig: readSequelizeConfig,
  unsupportedIn: ({ options: { migrationStorage = "sequelize" } }) =>
    migrationStorage === "sequelize" ? undefined : `migrationStorage "${migrationStorage}"`,
  driversFor: ({ options }, dialect) =>
    dialect === "mysql" && options.dialect === "mariadb" ? ["mariadb"] : (DRIVERS[dialect] ?? []),
  list: (config) =>
    filesIn(config, (name) => MIGRATION_FILE.test(name)).map((file) => ({
      id: basename(file),
      file,
    })),
  ledgerOf: ({ table = "SequelizeMeta", schema }, dialect) => ({
    table,
    schema,
    definition: DEFINITIONS[dialect],
    columns: [{ name: "name", holds: "id" }],
    companions: [],
  }),
  template: (name, style, { source, given }) => ({
    stem: `${nextPrefix(source, source.migrations.length === 0)}-${name}`,
    text: templateFor(style, given),
  }),
};

export const sequelize: MigrationTool = {
  name: SEQUELIZE.name,
  dialects: SQL_DIALECTS,
  configs: [".sequelizerc"],
  text: /\bqueryInterface\b|\bsequelize\b/i,
  needs: "the config of sequelize-cli",
  ledgers: [{ table: "SequelizeMeta", nameIn: "name" }],
  support: codeSupport(SEQUELIZE),
};
