import type { MigrationSource } from "../../../contracts/migrations";
import { ancestrySource, type Migration } from "./ancestry-source";
import { compareIds } from "./file-names";
import { entriesOf, nameChecker } from "./folder-entries";
import { listFolder, readSqlFile, sha256, withUnixLineEnds } from "./migration-files";

const JSON_FILE = /\.json$/i;
/** The refs, and other tools' settings. */
const NO_MIGRATION = /^(refs|package|package-lock|tsconfig|jsconfig|contract)\.json$/i;

export function jsonFilesIn(dir: string): string[] {
  return listFolder(dir).files.filter((name) => JSON_FILE.test(name) && !NO_MIGRATION.test(name));
}

/** `<id>.json` files, each a list of database commands. */
export function readJsonFolder(dir: string, ignore: string[] = []): MigrationSource {
  const { forward, undoIds, warnings } = entriesOf(dir, jsonFilesIn(dir), ignore);
  const files = forward.toSorted((a, b) => compareIds(a.id, b.id));
  const doubtsAbout = nameChecker(files);
  const migrations = files.map((entry, index): Migration => {
    const { id, file } = entry;
    const { sql } = readSqlFile(file);
    const parents = files.slice(Math.max(index - 1, 0), index).map((previous) => previous.id);
    const checksum = sha256(withUnixLineEnds(sql));
    return {
      id,
      file,
      sql,
      checksum,
      equivalentChecksums: [],
      parents,
      place: `${file}:1`,
      ...doubtsAbout(entry),
    };
  });
  return ancestrySource({
    kind: "json",
    dir,
    migrations,
    ledger: { kind: "studio" },
    undoIds,
    warnings,
  });
}
