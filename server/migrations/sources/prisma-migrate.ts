import { join } from "node:path";
import { decodeLeniently, lineAt, readOptionalFile } from "../../config/text-file";
import { historyError } from "../errors";
import type { MigrationSource } from "../types";
import { ancestrySource, type Migration } from "./ancestry-source";
import { checksumsOf, listFolder, readSqlFile } from "./migration-files";

export const lockFile = (dir: string): string => join(dir, "migration_lock.toml");

function assertPostgres(dir: string): void {
  const text = decodeLeniently(readOptionalFile(lockFile(dir), "invalid_migrations") ?? new Uint8Array());
  const provider = /^[ \t]*provider\s*=\s*["'](.*?)["']/m.exec(text);
  if (!provider || provider[1]?.startsWith("postgres")) return;
  throw historyError(
    `${lockFile(dir)}:${lineAt(text, provider.index)}`,
    "these migrations are for another database.",
    `Their provider is "${provider[1]}".`,
    "Point the studio at a PostgreSQL project.",
  );
}

/** Every subfolder is a migration, in the order of their names, as Prisma has it. */
export function readPrismaMigrate(dir: string): MigrationSource {
  assertPostgres(dir);
  const ids = listFolder(dir).folders.filter((name) => !name.endsWith(".lock"));
  const migrations = ids.map((id, index): Migration => {
    const file = join(dir, id, "migration.sql");
    const { bytes, sql } = readSqlFile(file);
    return {
      id,
      file,
      sql,
      ...checksumsOf(bytes, sql),
      parents: ids.slice(Math.max(index - 1, 0), index),
      place: file,
    };
  });
  return ancestrySource({ kind: "prisma", dir, migrations, ledger: { kind: "prisma" } });
}
