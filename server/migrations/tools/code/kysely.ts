import { SQL_DIALECTS } from "../../../../contracts/dialects";
import { readKyselyConfig } from "../../../config/tools/kysely";
import type { GivenPair } from "../../drafts/given-sql";
import { nextEpochPrefix } from "../../drafts/next-id";
import type { ByDialect, MigrationTool } from "../tool";
import { bodiesOf } from "./bodies";
import { type CodeTool, codeSupport, filesIn, type Style, stemOf } from "./code-tool";
import { readSource, withoutComments } from "./source-files";

const TYPESCRIPT = /(?<!\.d)\.[cm]?ts$/;
const JAVASCRIPT = /\.[cm]?js$/;
const DEFINITION = "(name varchar(255) NOT NULL PRIMARY KEY, timestamp varchar(255) NOT NULL)";
const DRIVERS: ByDialect<string[]> = {
  postgresql: ["pg"],
  mysql: ["mysql2"],
  sqlite: ["better-sqlite3", "libsql"],
};
/** It takes none on SQLite. */
const LOCKS: ByDialect<string> = {
  postgresql: "3853314791062309107",
  mysql: "ea586330-2c93-47c8-908d-981d9d270f9d",
};

function templateFor({ isEsm, isTypeScript }: Style, sql: GivenPair | undefined): string {
  const body = bodiesOf(sql, (literal) => [`await sql${literal}.execute(db);`]);
  const functions = (["up", "down"] as const).map((name) => {
    if (isTypeScript)
      return `export async function ${name}(db: Kysely<any>): Promise<void> ${body[name]}\n`;
    return isEsm
      ? `export async function ${name}(db) ${body[name]}\n`
      : `exports.${name} = async function (db) ${body[name]};\n`;
  });
  const sqlTag =
    isEsm || isTypeScript
      ? 'import { sql } from "kysely";\n'
      : 'const { sql } = require("kysely");\n';
  const imports =
    (isTypeScript ? 'import type { Kysely } from "kysely";\n' : "") + (sql ? sqlTag : "");
  return [imports, ...functions].filter(Boolean).join("\n");
}

const KYSELY: CodeTool = {
  name: "Kysely",
  kind: "kysely",
  package: "kysely",
  readConfig: readKyselyConfig,
  unsupportedIn({ options }) {
    if (typeof options.unread === "string") return options.unread;
    const setting = ["provider", "migrator", "nameComparator"].find((name) => options[name]);
    return setting && `migrations.${setting}`;
  },
  driversFor: (_, dialect) => DRIVERS[dialect] ?? [],
  list(config) {
    const isWanted = (name: string): boolean =>
      TYPESCRIPT.test(name) || (config.options.allowJS === true && JAVASCRIPT.test(name));
    const migrations = filesIn(config, isWanted).map((file) => ({ id: stemOf(file), file }));
    // As in Kysely, a file without `up` is a helper.
    return migrations
      .filter(({ file }) => /\bup\b/.test(withoutComments(readSource(file).text)))
      .sort((a, b) => (a.id < b.id ? -1 : 1));
  },
  ledgerOf: ({ table = "kysely_migration", schema, options }, dialect) => ({
    table,
    schema,
    definition: DEFINITION,
    columns: [
      { name: "name", holds: "id" },
      { name: "timestamp", isText: true, holds: "time" },
    ],
    companions: [String(options.migrationLockTableName ?? "kysely_migration_lock")],
    lockKey: LOCKS[dialect],
  }),
  adapterOptions: ["migrationLockTableName", "disableTransactions", "scriptPlugins"],
  extensionIn: ({ options }) => (options.allowJS ? undefined : "ts"),
  template: (name, style, { source, config, given }) => ({
    stem: `${nextEpochPrefix(source)}_${name}`,
    // Transactions can be turned off only for all migrations at once.
    text: templateFor(
      style,
      (config.options.disableTransactions === true && given?.concurrently) || given?.inTransaction,
    ),
  }),
};

export const kysely: MigrationTool = {
  name: KYSELY.name,
  dialects: SQL_DIALECTS,
  configs: ["kysely.config.*", ".config/kysely.config.*"],
  text: /\bkysely\b|\bdb\.schema\b/i,
  needs: "a kysely.config.ts, or a script that names their folder in writing",
  ledgers: [{ table: "kysely_migration", nameIn: "name", companions: ["kysely_migration_lock"] }],
  support: codeSupport(KYSELY),
};
