import type { MigrationSource, Warning } from "../../../contracts/migrations";
import { ancestrySource, type Migration } from "./ancestry-source";
import { compareIds } from "./file-names";
import { entriesOf, nameChecker } from "./folder-entries";
import { listFolder, readSqlFile, sha256, withUnixLineEnds } from "./migration-files";
import { holdsSql } from "./sql-comments";
import { upHalfOf } from "./up-half";

const SQL_FILE = /\.sql$/i;

export function sqlFilesIn(dir: string): string[] {
  return listFolder(dir).files.filter((name) => SQL_FILE.test(name));
}

/** The `-- parents:` line among the comments that open a file. */
function declaredParents(sql: string): { parents: string[]; line: number } | undefined {
  // Block comments are blanked rather than removed, to keep the line numbers.
  const opening = /^(?:\s+|--.*|\/\*[\s\S]*?\*\/)*/.exec(sql)?.[0] ?? "";
  const lines = opening.replace(/--.*|\/\*[\s\S]*?\*\//g, (comment) =>
    comment[0] === "/" ? comment.replace(/./g, "") : comment,
  );
  for (const [index, line] of lines.split("\n").entries()) {
    const names = /^\s*--\s*parents?\s*:(.*)/i.exec(line)?.[1];
    if (names === undefined) continue;
    const parents = names.split(",").map((name) => name.trim().replace(SQL_FILE, ""));
    return { parents: [...new Set(parents.filter(Boolean))], line: index + 1 };
  }
  return undefined;
}

function emptyWarning(name: string): Warning {
  return {
    message: `${name} has no SQL to run.`,
    why: "An apply records it as applied all the same, and SQL that is added to it later will not run.",
    fix: "Write its SQL first, or delete the file.",
  };
}

export function readSqlFolder(dir: string, ignore: string[] = []): MigrationSource {
  const { forward, undoIds, warnings } = entriesOf(dir, sqlFilesIn(dir), ignore);
  const files = forward.toSorted((a, b) => compareIds(a.id, b.id));
  const doubtsAbout = nameChecker(files);
  const migrations = files.map((entry, index): Migration => {
    const { id, name, file } = entry;
    const { sql: text } = readSqlFile(file);
    const normalized = withUnixLineEnds(text);
    const declared = declaredParents(normalized);
    const previous = files[index - 1];
    const { sql, refusal } = upHalfOf(file, text);
    // A file that names its parents has its place on purpose.
    const doubts = declared ? {} : doubtsAbout(entry);
    return {
      id,
      file,
      sql,
      // Of the whole file, down half included, as existing ledgers have it.
      checksum: sha256(normalized),
      equivalentChecksums: [],
      parents: declared?.parents ?? (previous ? [previous.id] : []),
      place: `${file}:${declared?.line ?? 1}`,
      refusal: refusal ?? doubts.refusal,
      caution: holdsSql(sql) ? doubts.caution : emptyWarning(name),
    };
  });
  return ancestrySource({
    kind: "sql",
    dir,
    migrations,
    ledger: { kind: "studio" },
    undoIds,
    warnings,
  });
}
