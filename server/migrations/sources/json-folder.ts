import { join } from "node:path";
import { compareNaturally } from "../history-order";
import type { MigrationSource } from "../types";
import { ancestrySource, type Migration } from "./ancestry-source";
import { listFolder, readSqlFile, sha256, withUnixLineEnds } from "./migration-files";

const JSON_FILE = /\.json$/i;
/** The refs, other tools' settings, and a migration's undo. */
const NO_MIGRATION = /^(refs|package|package-lock|tsconfig|jsconfig|contract)\.json$|\.(down|undo)\.json$/i;

export function jsonFilesIn(dir: string): string[] {
  return listFolder(dir).files.filter((name) => JSON_FILE.test(name) && !NO_MIGRATION.test(name));
}

/** `<id>.json` files, each a list of database commands. */
export function readJsonFolder(dir: string): MigrationSource {
  const files = jsonFilesIn(dir)
    .map((name) => ({ id: name.replace(JSON_FILE, ""), file: join(dir, name) }))
    .sort((a, b) => compareNaturally(a.id, b.id));
  const migrations = files.map(({ id, file }, index): Migration => {
    const { sql } = readSqlFile(file);
    const parents = files.slice(Math.max(index - 1, 0), index).map((previous) => previous.id);
    const checksum = sha256(withUnixLineEnds(sql));
    return { id, file, sql, checksum, equivalentChecksums: [], parents, place: `${file}:1` };
  });
  return ancestrySource({ kind: "json", dir, migrations, ledger: { kind: "studio" } });
}
