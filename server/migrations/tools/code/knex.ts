import { basename, extname } from "node:path";
import { SQL_DIALECTS } from "../../../../contracts/dialects";
import { readKnexConfig } from "../../../config/tools/knex";
import type { GivenSql } from "../../drafts/given-sql";
import { nextPrefix } from "../../drafts/next-id";
import type { ByDialect, MigrationTool } from "../tool";
import { bodiesOf } from "./bodies";
import { type CodeTool, codeSupport, DRIVERS, filesIn, type Style } from "./code-tool";

const EXTENSIONS = [".co", ".coffee", ".eg", ".iced", ".js", ".cjs", ".litcoffee", ".ls", ".ts"];

const DEFINITIONS: ByDialect<string> = {
  postgresql:
    "(id serial PRIMARY KEY, name varchar(255), batch integer, migration_time timestamptz)",
  mysql: `(id int unsigned NOT NULL AUTO_INCREMENT PRIMARY KEY, name varchar(255), batch int,
    migration_time timestamp)`,
  sqlite: `(id integer NOT NULL PRIMARY KEY AUTOINCREMENT, name varchar(255), batch integer,
    migration_time datetime)`,
};

function templateFor({ isEsm, isTypeScript }: Style, given: GivenSql | undefined): string {
  const body = bodiesOf(given?.concurrently ?? given?.inTransaction, (sql) => [
    // Knex takes a bare question mark for a binding.
    `await knex.raw(${sql.replaceAll("?", "\\\\?")});`,
  ]);
  const exported = isEsm || isTypeScript ? "export const " : "exports.";
  const config = given?.concurrently ? `\n${exported}config = { transaction: false };\n` : "";
  if (isTypeScript)
    return `import type { Knex } from "knex";

export async function up(knex: Knex): Promise<void> ${body.up}

export async function down(knex: Knex): Promise<void> ${body.down}
${config}`;
  const functions = (["up", "down"] as const).map((name) => {
    const code = isEsm
      ? `export async function ${name}(knex) ${body[name]}`
      : `exports.${name} = async function (knex) ${body[name]};`;
    return `/** @param {import("knex").Knex} knex */\n${code}\n`;
  });
  return functions.join("\n") + config;
}

const KNEX: CodeTool = {
  name: "Knex",
  kind: "knex",
  package: "knex",
  readConfig: readKnexConfig,
  unsupportedIn({ options: { migrationSource, client } }) {
    if (migrationSource) return "a migrationSource";
    // Another environment of the same file may be for this database, with the same migrations.
    return typeof client === "string"
      ? undefined
      : "a client of its own, or none for this NODE_ENV";
  },
  driversFor({ options: { client } }, dialect) {
    const drivers = DRIVERS[dialect] ?? [];
    const named = client === "sqlite" ? "sqlite3" : String(client);
    return drivers.includes(named) ? [named] : drivers;
  },
  list(config) {
    const { loadExtensions, sortDirsSeparately } = config.options;
    const extensions = Array.isArray(loadExtensions) ? loadExtensions : EXTENSIONS;
    const files = filesIn(config, (name) => extensions.includes(extname(name)));
    const migrations = files.map((file) => ({ id: basename(file), file }));
    return sortDirsSeparately ? migrations : migrations.sort((a, b) => (a.id < b.id ? -1 : 1));
  },
  ledgerOf({ table = "knex_migrations", schema, options }, dialect) {
    const [first] = dialect === "postgresql" ? [options.searchPath].flat() : [];
    // Knex reads a table's name with a dot as schema.table.
    const [name = table, prefix] = table.split(".").reverse();
    return {
      table: name,
      schema: schema ?? prefix ?? (typeof first === "string" ? first : undefined),
      definition: DEFINITIONS[dialect],
      columns: [
        { name: "id", isGenerated: true, holds: "sequence" },
        { name: "name", holds: "id" },
        { name: "batch", holds: "batch" },
        { name: "migration_time", holds: "time" },
      ],
      companions: [`${name}_lock`],
    };
  },
  extensionIn: ({ options }) =>
    typeof options.extension === "string" ? options.extension : undefined,
  template: (name, style, { source, given }) => ({
    stem: `${nextPrefix(source, source.migrations.length === 0)}_${name}`,
    text: templateFor(style, given),
  }),
};

export const knex: MigrationTool = {
  name: KNEX.name,
  dialects: SQL_DIALECTS,
  configs: ["knexfile.*"],
  text: /\bknex\b/i,
  needs: "a knexfile that names their folder",
  ledgers: [{ table: "knex_migrations", nameIn: "name", companions: ["knex_migrations_lock"] }],
  support: codeSupport(KNEX),
};
