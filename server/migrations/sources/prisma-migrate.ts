import { join } from "node:path";
import type { MigrationSource } from "../../../contracts/migrations";
import { decodeLeniently, lineAt, readOptionalFile } from "../../base/text-file";
import { historyError } from "../errors";
import { ancestrySource, type Migration } from "./ancestry-source";
import { checksumsOf, listFolder, readSqlFile } from "./migration-files";

export const lockFile = (dir: string): string => join(dir, "migration_lock.toml");

function assertPostgres(dir: string): void {
  const bytes = readOptionalFile(lockFile(dir), "invalid_migrations");
  if (!bytes) return;
  const text = decodeLeniently(bytes);
  const providers = [...text.matchAll(/^[ \t]*provider\s*=\s*["'](.*?)["']/gm)];
  if (providers.length === 0)
    throw historyError(
      `${lockFile(dir)}:1`,
      "it names no provider.",
      "Without one, the studio cannot tell which kind of database these migrations are for.",
      'Restore the file, or write provider = "postgresql" in it.',
    );
  const provider = providers.find(([, name]) => name !== "postgresql" && name !== "postgres");
  if (!provider) return;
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
