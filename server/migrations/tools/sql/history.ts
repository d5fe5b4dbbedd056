// What the tools that keep a single line of SQL files have in common.

import { basename, join } from "node:path";
import type { PlainLedgerSpec } from "../../../../contracts/migration-target";
import type { MigrationSource, SourceKind, Warning } from "../../../../contracts/migrations";
import { historyError } from "../../errors";
import { ancestrySource, type Migration } from "../../sources/ancestry-source";
import { listFolder, sha256, withUnixLineEnds } from "../../sources/migration-files";
import { holdsSql } from "../../sources/sql-comments";
import type { Folder } from "../tool";

/** A migration's file, and the text that stands for it in the tool's ledger. */
export interface ToolFile {
  id: string;
  file: string;
  key: string;
}

export type ToolMigration = ToolFile &
  Omit<Migration, "parents" | "place" | "checksum" | "equivalentChecksums"> &
  Partial<Pick<Migration, "checksum" | "equivalentChecksums">>;

export interface ToolHistory {
  kind: SourceKind;
  dir: string;
  /** In the order that the tool runs them. */
  migrations: ToolMigration[];
  ledger: PlainLedgerSpec;
  warnings?: Warning[];
}

export function checksumOf(text: string): string {
  return sha256(withUnixLineEnds(text));
}

export function namesIn(dir: string, pattern: RegExp): string[] {
  return listFolder(dir).files.filter((name) => pattern.test(name));
}

/**
 * The files whose names match, sorted by name. The pattern's first group is the key. Ids are those
 * that a plain folder would give, so that refs hold under either ledger.
 */
export function filesIn({ dir, ignore }: Folder, pattern: RegExp): ToolFile[] {
  return namesIn(dir, pattern)
    .filter((name) => !ignore.includes(name))
    .map((name) => ({
      id: name.replace(/\.\w+$/, ""),
      file: join(dir, name),
      key: pattern.exec(name)?.[1] ?? name,
    }));
}

/** For a tool that reads the key as an integer, and sorts by that. */
export function byNumber(files: ToolFile[]): ToolFile[] {
  return files
    .map((file) => ({ ...file, key: BigInt(file.key).toString() }))
    .sort((a, b) => Number(BigInt(a.key) - BigInt(b.key)));
}

function assertDistinctKeys(files: ToolFile[]): void {
  const seen = new Map<string, string>();
  for (const { key, file } of files) {
    const other = seen.get(key);
    if (other)
      throw historyError(
        `${file}:1`,
        "two migrations have one version.",
        `${other} is also version ${key}, so the ledger cannot tell them apart.`,
        "Renumber the one that no database has applied.",
      );
    seen.set(key, file);
  }
}

function cautionFor({ file, sql, caution, whyUnreadable }: ToolMigration): Warning | undefined {
  if (whyUnreadable || holdsSql(sql)) return caution;
  return {
    message: `${basename(file)} has no SQL to run.`,
    why: "An apply records it as applied all the same, and SQL that is added to it later will not run.",
    fix: "Write its SQL first, or delete the file.",
  };
}

export function chained(migrations: ToolMigration[]): Migration[] {
  assertDistinctKeys(migrations);
  return migrations.map((migration, index) => ({
    checksum: checksumOf(migration.sql),
    equivalentChecksums: [],
    ...migration,
    caution: cautionFor(migration),
    parents: migrations.slice(Math.max(index - 1, 0), index).map(({ id }) => id),
    place: `${migration.file}:1`,
  }));
}

/** A target may also be given as the tool's own commands take it: by its version. */
export function toolSource(history: ToolHistory): MigrationSource {
  const { migrations, ledger, warnings = [] } = history;
  const source = ancestrySource({
    ...history,
    migrations: chained(migrations),
    ledger: { keys: migrations.map(({ id, key }) => ({ id, key })), ...ledger },
    warnings: [...warnings, ...migrations.flatMap(({ whyUnreadable }) => whyUnreadable ?? [])].map(
      ({ message, why, fix }) => ({ message, why, fix }),
    ),
  });
  return {
    ...source,
    findNode: (text) =>
      source.findNode(text) ??
      source.findNode(`${text}.up`) ??
      migrations.find(({ key }) => key === text)?.id,
  };
}
