import { join } from "node:path";
import { compareNaturally } from "../history-order";
import type { MigrationSource } from "../types";
import { ancestrySource, type Migration } from "./ancestry-source";
import { listFolder, readSqlFile, sha256, withUnixLineEnds } from "./migration-files";

const SQL_FILE = /\.sql$/i;
/** Other tools keep a migration's undo beside it. Running that as the next migration would destroy data. */
const UNDO_FILE = /[._-](down|undo)\.sql$/i;

export function sqlFilesIn(dir: string): string[] {
  const files = listFolder(dir).files.filter((name) => SQL_FILE.test(name));
  const isUndo = (name: string): boolean =>
    /\.(down|undo)\.sql$/i.test(name) ||
    (UNDO_FILE.test(name) && files.includes(name.replace(/(down|undo)(\.sql)$/i, "up$2")));
  return files.filter((name) => !isUndo(name));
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

export function readSqlFolder(dir: string): MigrationSource {
  const files = sqlFilesIn(dir)
    .map((name) => ({ id: name.replace(SQL_FILE, ""), file: join(dir, name) }))
    .sort((a, b) => compareNaturally(a.id, b.id));
  const migrations = files.map(({ id, file }, index): Migration => {
    const { sql } = readSqlFile(file);
    const normalized = withUnixLineEnds(sql);
    const declared = declaredParents(normalized);
    const previous = files[index - 1];
    return {
      id,
      file,
      sql,
      checksum: sha256(normalized),
      equivalentChecksums: [],
      parents: declared?.parents ?? (previous ? [previous.id] : []),
      place: `${file}:${declared?.line ?? 1}`,
    };
  });
  return ancestrySource({ kind: "sql", dir, migrations, ledger: { kind: "studio" } });
}
