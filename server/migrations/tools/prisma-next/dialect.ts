import { join } from "node:path";
import type { DialectName } from "../../../../contracts/dialects";
import { readOptionalFile } from "../../../base/text-file";
import { migrationFoldersIn } from "../../sources/migration-files";
import { findConfig } from "./config";
import { packagesFolderOf } from "./packages";

const textIn = (file: string | undefined): string =>
  String((file && readOptionalFile(file, "invalid_migrations")) ?? "");

/**
 * By the first operation there is, or else by the config. Nothing is parsed, so a broken file
 * troubles only its own database.
 */
export function dialectOfPrismaNext(dir: string, root: string): DialectName {
  const packages = packagesFolderOf(dir);
  for (const name of migrationFoldersIn(packages, "migration.json")) {
    const [, sql, command] =
      /"(?:(sql)"\s*:\s*"|(command)"\s*:\s*\{)/.exec(textIn(join(packages, name, "ops.json"))) ??
      [];
    if (sql || command) return sql ? "postgresql" : "mongodb";
  }
  return /@prisma(-next)?\/[\w-]*mongo/.test(textIn(findConfig(root))) ? "mongodb" : "postgresql";
}
