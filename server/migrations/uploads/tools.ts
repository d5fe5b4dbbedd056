// The tools whose migrations can be uploaded, and which files make up a migration.

import { existsSync } from "node:fs";
import { basename, dirname, join, relative, sep } from "node:path";
import type { Script } from "../../../contracts/migration-target";
import type { MigrationSource } from "../../../contracts/migrations";
import { StudioError } from "../../base/errors";
import { sha256, withUnixLineEnds } from "../sources/migration-files";
import { drizzle } from "../tools/drizzle/drizzle";
import { prismaMigrate } from "../tools/prisma-migrate";
import { dbmate } from "../tools/sql/dbmate";
import { diesel } from "../tools/sql/diesel";
import { flyway } from "../tools/sql/flyway";
import { golangMigrate } from "../tools/sql/golang-migrate";
import { goose } from "../tools/sql/goose";
import { sqlMigrate } from "../tools/sql/sql-migrate";
import { sqlx } from "../tools/sql/sqlx";
import { supabase } from "../tools/sql/supabase";
import { sqlFolder } from "../tools/sql-folder";
import type { SupportedTool } from "../tools/tool";

/** By their source's `kind`. Reading one of these runs nothing that is in its folder. */
const SQL_TOOLS = new Map<string, SupportedTool>([
  ["sql", sqlFolder],
  ["prisma", prismaMigrate],
  ["drizzle", drizzle],
  ["dbmate", dbmate],
  ["supabase", supabase],
  ["golang-migrate", golangMigrate],
  ["goose", goose],
  ["sql-migrate", sqlMigrate],
  ["flyway", flyway],
  ["sqlx", sqlx],
  ["diesel", diesel],
]);

export const JOURNAL = "meta/_journal.json";
export const SNAPSHOT = "snapshot.json";
export const REFS = "refs.json";
/** Each is about the whole folder. */
export const SHARED_FILES = [JOURNAL, "migration_lock.toml"];
/** Beside the SQL, where a migration has a folder of its own. */
export const COMPANIONS = [SNAPSHOT, "metadata.toml"];

export const isSqlTool = (kind: string): boolean => SQL_TOOLS.has(kind);

export function sqlToolNamed(kind: string): SupportedTool {
  const tool = SQL_TOOLS.get(kind);
  if (tool) return tool;
  throw new StudioError({
    code: "unsupported",
    message: `Migrations of the tool "${kind}" cannot be uploaded.`,
    why: `Only SQL files can, since the studio runs no code that it is sent. The tools are: ${[...SQL_TOOLS.keys()].join(", ")}.`,
    fix: "Deploy the migrations to the studio's server, and then open the request.",
  });
}

/** Not the ledger's checksum, which for some tools differs between two checkouts of one file. */
export const contentHash = ({ sql }: Script): string => sha256(withUnixLineEnds(sql));

export function pathIn(dir: string, file: string): string {
  return relative(dir, file).replaceAll(sep, "/");
}

/** The paths that belong to one migration, whether or not each exists. */
export function pathsOf(dir: string, { id, file, down }: Script): string[] {
  const folder = dirname(file);
  const hasOwnFolder = folder !== dir && basename(folder) === id;
  const files = [
    file,
    `${file}.conf`,
    down?.file ?? file.replace(/(\.up)?\.sql$/i, ".down.sql"),
    ...(hasOwnFolder ? COMPANIONS.map((name) => join(folder, name)) : []),
  ];
  return [...new Set(files)].map((one) => pathIn(dir, one));
}

/** The files on disk that a history was read from. */
export function pathsOfHistory({ dir, migrations }: MigrationSource): string[] {
  const paths = [...SHARED_FILES, ...migrations.flatMap((script) => pathsOf(dir, script))];
  return [...new Set(paths)].filter((path) => existsSync(join(dir, path)));
}

/** Empty for a ledger whose name no config can change. */
export function ledgerNameOf({ ledger }: MigrationSource): string {
  return "table" in ledger ? ledger.table : "";
}
