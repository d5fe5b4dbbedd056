import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationSource } from "../../../../contracts/migrations";
import { readToml } from "../../../config/simple-formats";
import { downInFile } from "../../sources/downs";
import { migrationFoldersIn, readSqlFile } from "../../sources/migration-files";
import type { Folder, SupportedTool } from "../tool";
import { NO_TRANSACTION } from "./blocks";
import type { ToolMigration } from "./history";
import { entryAt, type OwnCommands, oldestFirst, readOnlySource, refuseDraft } from "./read-only";

const CONFIG = "diesel.toml";

const COMMANDS: OwnCommands = {
  tool: "Diesel",
  apply: "diesel migration run",
  rollBack: "diesel migration revert",
  repair: "Diesel has no command that mends its ledger, so edit its table by hand.",
  create: 'Run "diesel migration generate NAME".',
};

const WRAPPING = {
  tool: "Diesel",
  fix: 'Give it a migration of its own, with "run_in_transaction = false" in its metadata.toml.',
};

function readDieselFolder(dir: string, id: string): ToolMigration {
  const file = join(dir, id, "up.sql");
  const downFile = join(dir, id, "down.sql");
  const { sql } = readSqlFile(file);
  const metadata = join(dir, id, "metadata.toml");
  const isOff = existsSync(metadata) && readToml(metadata).get("run_in_transaction") !== "true";
  return {
    id,
    file,
    key: id.replace(/_.*/, "").replaceAll("-", ""),
    ...(isOff ? { sql: sql + NO_TRANSACTION } : { sql, wrapping: WRAPPING }),
    ...(existsSync(downFile) && downInFile(id, downFile)),
  };
}

function readDiesel({ dir, ignore, ledgerSchema }: Folder): MigrationSource {
  const migrations = migrationFoldersIn(dir, "up.sql")
    .filter((id) => !ignore.includes(id))
    .map((id) => readDieselFolder(dir, id))
    .sort((a, b) => Number(a.key > b.key) - Number(a.key < b.key));
  return readOnlySource({
    kind: "diesel",
    dir,
    migrations,
    commands: COMMANDS,
    ledger: {
      schema: ledgerSchema,
      table: "__diesel_schema_migrations",
      columns: ["version", "run_on"],
    },
    entriesOf: (rows) => oldestFirst(rows.map((row) => entryAt(row.version ?? "", row.run_on))),
  });
}

async function configuredFolder(root: string): Promise<string | undefined> {
  const dir = readToml(join(root, CONFIG)).get("migrations_directory.dir");
  return dir && resolve(root, dir);
}

/** Other tools keep an up.sql in each folder too. Diesel's names have a date with dashes. */
function detect(dir: string, isConfigured: boolean): "layout" | undefined {
  const names = migrationFoldersIn(dir, "up.sql");
  const isNamedSo = names.some((name) => /^(\d{4}-\d\d-\d\d-|0{14}_diesel)/.test(name));
  const hasConfig = isConfigured || existsSync(join(dir, "..", CONFIG));
  return names.length > 0 && (isNamedSo || hasConfig) ? "layout" : undefined;
}

export const diesel: SupportedTool = {
  name: "Diesel",
  dialects: SQL_DIALECTS,
  configs: [CONFIG],
  path: /^\d[^/]*\/up\.sql$/,
  ledgers: [{ table: "__diesel_schema_migrations", versionIn: "version" }],
  support: {
    words: { reads: "Diesel projects", draftsFrom: null },
    ledgerFollowsPath: true,
    configuredFolder,
    detect,
    fits: (dir) => migrationFoldersIn(dir, "up.sql").length > 0,
    read: readDiesel,
    draft: () => refuseDraft(COMMANDS),
  },
};
