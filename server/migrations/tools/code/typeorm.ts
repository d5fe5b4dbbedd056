import { extname, join } from "node:path";
import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { CodeConfig } from "../../../config/tools/reader";
import { readTypeormConfig, type TypeormOptions } from "../../../config/tools/typeorm";
import type { GivenSql } from "../../drafts/given-sql";
import { typeormDeclaration } from "../../drafts/index-declarations";
import { historyError } from "../../errors";
import { listFolder } from "../../sources/migration-files";
import type { ByDialect, MigrationTool } from "../tool";
import { bodiesOf } from "./bodies";
import { type CodeFile, type CodeTool, codeSupport, type Style } from "./code-tool";
import { readSource } from "./source-files";
import { classNamesIn } from "./typeorm-names";

const MIGRATION_FILE = /(?<!\.d)\.[cm]?[jt]s$/;

const stampOf = (id: string): number => Number(id.slice(-13));

function globsOf({ options }: CodeConfig): string[] {
  return (options as TypeormOptions).globs;
}

function classesOf({ options }: CodeConfig): TypeormOptions["classes"] {
  return (options as TypeormOptions).classes;
}

/** For the signs that such globs use: `**`, `*` and `{a,b}`. */
function patternOf(glob: string): RegExp {
  const signs: Record<string, string> = {
    "**/": "(.*/)?",
    "*": "[^/]*",
    "{": "(",
    ",": "|",
    "}": ")",
  };
  const path = glob
    .replaceAll("\\", "/")
    .replace(/^(\.\.?\/)+|[^/]+\/\.\.\//g, "")
    .replace(/\/(\.?\/)+/g, "/");
  return new RegExp(
    `(^|/)${path.replace(/\*\*\/|[^\w/]/g, (sign) => signs[sign] ?? `\\${sign}`)}$`,
  );
}

function filesBelow(dir: string): string[] {
  const { files, folders } = listFolder(dir);
  const inner = folders
    .filter((name) => name !== "node_modules")
    .flatMap((name) => filesBelow(join(dir, name)));
  return [...files.map((name) => join(dir, name)), ...inner];
}

function migrationsIn(file: string): CodeFile[] {
  const ids = classNamesIn(readSource(file).text);
  const stamped = ids.filter((id) => /\d{13}$/.test(id));
  if (stamped.length > 0 || (ids.length === 0 && !/\d{13}[^/\\]*$/.test(file)))
    return stamped.map((id) => ({ id, file }));
  throw historyError(
    file,
    "the migration's name cannot be read from it.",
    "TypeORM knows a migration by the name of its class, which ends with a time stamp of 13 digits.",
    "Declare the class in this file, with such a name.",
  );
}

const DEFINITIONS: ByDialect<string> = {
  postgresql: '(id serial PRIMARY KEY, "timestamp" bigint NOT NULL, name varchar NOT NULL)',
  mysql: `(id int NOT NULL AUTO_INCREMENT PRIMARY KEY, timestamp bigint NOT NULL,
    name varchar(255) NOT NULL) ENGINE=InnoDB`,
  sqlite: `("id" integer PRIMARY KEY AUTOINCREMENT NOT NULL, "timestamp" bigint NOT NULL,
    "name" varchar NOT NULL)`,
};

function templateFor(
  name: string,
  { isEsm, isTypeScript }: Style,
  given: GivenSql | undefined,
): string {
  const sql = given?.concurrently ?? given?.inTransaction;
  const { up, down } = bodiesOf(sql, (literal) => [`await queryRunner.query(${literal});`], "  ");
  const setting = given?.concurrently ? "  transaction = false;\n\n" : "";
  if (isTypeScript)
    return `import type { MigrationInterface, QueryRunner } from "typeorm";

export class ${name} implements MigrationInterface {
${setting}  public async up(queryRunner: QueryRunner): Promise<void> ${up}

  public async down(queryRunner: QueryRunner): Promise<void> ${down}
}
`;
  return `${isEsm ? "export" : "module.exports ="} class ${name} {
${setting}  async up(queryRunner) ${up}

  async down(queryRunner) ${down}
}
`;
}

const TYPEORM: CodeTool = {
  name: "TypeORM",
  kind: "typeorm",
  package: "typeorm",
  readConfig: readTypeormConfig,
  unsupportedIn(config) {
    const lost = classesOf(config).find(({ file }) => !file);
    if (lost) return `the class of ${lost.id} without importing its file by a relative path`;
    if (globsOf(config).some((glob) => /[?[(!]/.test(glob.replace(/^[^*{]*/, ""))))
      return "a glob with signs other than *, ** and {}";
    if (extname(config.file) === ".json") return "settings without a DataSource";
    return config.dialects?.length ? undefined : `the type "${config.options.type}"`;
  },
  driversFor({ options: { type, connectorPackage } }, dialect) {
    if (dialect === "sqlite") return [type === "sqlite" ? "sqlite3" : "better-sqlite3"];
    if (dialect !== "mysql") return ["pg"];
    return typeof connectorPackage === "string" ? [connectorPackage] : ["mysql2", "mysql"];
  },
  list(config) {
    const patterns = globsOf(config).map(patternOf);
    const isWanted = (file: string): boolean =>
      MIGRATION_FILE.test(file) &&
      patterns.some((pattern) => pattern.test(file.replaceAll("\\", "/")));
    const files = patterns.length > 0 ? [...new Set(config.dirs.flatMap(filesBelow))] : [];
    const listed = classesOf(config).flatMap(({ id, file }) => (file ? { id, file } : []));
    return [...files.filter(isWanted).flatMap(migrationsIn), ...listed].sort(
      (a, b) => stampOf(a.id) - stampOf(b.id),
    );
  },
  ledgerOf: ({ table = "migrations", schema, options }, dialect) => ({
    table,
    // Its other drivers ignore the setting.
    schema: dialect === "postgresql" ? schema : undefined,
    definition: DEFINITIONS[dialect],
    columns: [
      { name: "id", isGenerated: true, holds: "sequence" },
      { name: "timestamp", holds: "stamp" },
      { name: "name", holds: "id" },
    ],
    companions: [String(options.metadataTableName ?? "typeorm_metadata")],
  }),
  template(name, style, { source, config, given, index }) {
    // In its default mode, "all", TypeORM refuses a migration that sets `transaction`.
    const mayRunAlone = ["each", "none"].includes(String(config.options.migrationsTransactionMode));
    const built = given && !mayRunAlone ? { ...given, concurrently: null } : given;
    const newest = stampOf(source.migrations.at(-1)?.id ?? "0");
    const stamp = Math.max(Date.now(), newest + 1);
    const words = name.replace(/(?:^|[^\p{L}\p{N}]+)(.?)/gu, (_, first: string) =>
      first.toUpperCase(),
    );
    const notes = [
      globsOf(config).length === 0 &&
        `Then add its class to the migrations of the DataSource in ${config.file}.`,
      index && typeormDeclaration(index),
    ];
    // A class's name cannot start with a digit.
    return {
      stem: `${stamp}-${name}`,
      note: notes.filter(Boolean).join("\n"),
      text: templateFor(`${words.replace(/^\d/, "_$&")}${stamp}`, style, built),
    };
  },
};

export const typeorm: MigrationTool = {
  name: TYPEORM.name,
  dialects: SQL_DIALECTS,
  configs: ["ormconfig.json", "ormconfig.*"],
  folders: ["src/migration", "src/migrations", "src/database/migrations"],
  text: /\btypeorm\b|\bqueryRunner\b/,
  needs: "a DataSource that names them",
  ledgers: [{ table: "migrations", columns: ["id", "timestamp", "name"], versionIn: "timestamp" }],
  support: codeSupport(TYPEORM),
};
