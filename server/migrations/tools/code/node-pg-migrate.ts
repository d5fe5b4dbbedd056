import { basename } from "node:path";
import { readNodePgMigrateConfig } from "../../../config/tools/node-pg-migrate";
import { type GivenSql, scriptOf } from "../../drafts/given-sql";
import { nextEpochPrefix } from "../../drafts/next-id";
import { historyError } from "../../errors";
import { listFolder } from "../../sources/migration-files";
import { holdsSql } from "../../sources/sql-comments";
import type { MigrationTool } from "../tool";
import { bodiesOf } from "./bodies";
import { type CodeTool, codeSupport, filesIn, type Style, stemOf } from "./code-tool";
import { withoutComments } from "./source-files";

const LOCK_KEY = "7241865325823964";
const MARKER = /^\s*--[\s-]*(up|down)\s+migration.*/im;
const ANY_MIGRATION = /^\d.*\.([cm]?[jt]s|sql)$/;

/** A number of 17 digits is a date and a time, to the millisecond. */
function timeOf(file: string): number {
  const digits = /^\d+/.exec(basename(file))?.[0];
  if (!digits)
    throw historyError(
      file,
      "its name does not start with a number.",
      "node-pg-migrate takes every file in the folder for a migration, and orders them by that number.",
      "Move the file, or leave it out with ignore-pattern.",
    );
  if (digits.length !== 17) return Number(digits);
  return Date.parse(
    digits.replace(/^(....)(..)(..)(..)(..)(..)/, "$1-$2-$3T$4:$5:$6.").concat("Z"),
  );
}

function templateFor(
  { extension, isEsm, isTypeScript }: Style,
  given: GivenSql | undefined,
): string {
  if (extension === ".sql") {
    const { up, down } = given?.inTransaction ?? { up: [], down: [] };
    return `-- Up Migration\n${scriptOf(up)}\n-- Down Migration\n${scriptOf(down)}`;
  }
  const body = bodiesOf(given?.concurrently ?? given?.inTransaction, (sql) => [
    ...(given?.concurrently ? ["pgm.noTransaction();"] : []),
    `pgm.sql(${sql});`,
  ]);
  const functions = (["up", "down"] as const).map((name) => {
    if (isTypeScript)
      return `export async function ${name}(pgm: MigrationBuilder): Promise<void> ${body[name]}\n`;
    return `${isEsm ? "export const " : "exports."}${name} = (pgm) => ${body[name]};\n`;
  });
  const imports = isTypeScript
    ? ['import type { MigrationBuilder } from "node-pg-migrate";\n']
    : [];
  return [...imports, ...functions].join("\n");
}

const NODE_PG_MIGRATE: CodeTool = {
  name: "node-pg-migrate",
  kind: "node-pg-migrate",
  package: "node-pg-migrate",
  readConfig: readNodePgMigrateConfig,
  unsupportedIn: ({ options }) =>
    ["use-glob", "migrationLoaderStrategies"].find((name) => options[name]),
  driversFor: () => ["pg"],
  list(config) {
    const pattern = config.options["ignore-pattern"];
    const isWanted = (name: string): boolean => !pattern || !new RegExp(`^${pattern}$`).test(name);
    const byName = (a: string, b: string): number =>
      a.localeCompare(b, undefined, {
        numeric: true,
        sensitivity: "variant",
        ignorePunctuation: true,
      });
    return filesIn(config, isWanted)
      .map((file) => ({ id: stemOf(file), file, time: timeOf(file) }))
      .sort((a, b) => a.time - b.time || byName(a.file, b.file));
  },
  ledgerOf: ({ table = "pgmigrations", schema = "public", options }) => ({
    table,
    schema,
    definition: "(id serial PRIMARY KEY, name varchar(255) NOT NULL, run_on timestamp NOT NULL)",
    columns: [
      { name: "id", isGenerated: true, holds: "sequence" },
      { name: "name", holds: "id" },
      { name: "run_on", holds: "time" },
    ],
    companions: [],
    lockKey: String(options["lock-value"] ?? LOCK_KEY),
  }),
  adapterOptions: ["schema", "ignore-pattern", "create-schema", "decamelize", "single-transaction"],
  hasDown(source, file) {
    // Code that has no `down` is reversed by the tool, as far as it knows how.
    if (!file.endsWith(".sql")) return !/\bdown\s*[=:]\s*false\b/.test(withoutComments(source));
    const parts = source.split(MARKER);
    const marker = parts.findIndex((part, index) => index % 2 === 1 && /down/i.test(part));
    return marker > 0 && holdsSql(parts[marker + 1] ?? "");
  },
  extensionIn: ({ options }) => options["migration-file-language"] as string | undefined,
  template: (name, style, { source, given }) => ({
    stem: `${nextEpochPrefix(source)}_${name}`,
    text: templateFor(style, given),
  }),
};

function holdsMigrations(dir: string): boolean {
  return listFolder(dir).files.some((name) => ANY_MIGRATION.test(name));
}

export const nodePgMigrate: MigrationTool = {
  name: NODE_PG_MIGRATE.name,
  dialects: ["postgresql"],
  text: /node-pg-migrate|\bpgm\b/,
  directions: { up: /^--[\s-]*up\s+migration/i, down: /^--[\s-]*down\s+migration/i },
  needs: "node-pg-migrate in package.json, with their folder in its scripts",
  ledgers: [{ table: "pgmigrations", nameIn: "name" }],
  support: {
    ...codeSupport(NODE_PG_MIGRATE),
    detect: (dir, isConfigured) => (isConfigured && holdsMigrations(dir) ? "layout" : undefined),
  },
};
