import { createHash } from "node:crypto";
import { type Dirent, existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { decodeText, readOptionalFile } from "../../base/text-file";
import { historyError } from "../errors";

const MAX_FILE_BYTES = 32 * 1024 * 1024;

export function sha256(content: string | Uint8Array): string {
  return createHash("sha256").update(content).digest("hex");
}

export function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}

/** A folder's files and subfolders by name, following links and leaving out hidden ones. */
export function listFolder(dir: string): { files: string[]; folders: string[] } {
  const entries = isFolder(dir)
    ? readdirSync(dir, { withFileTypes: true }).filter(({ name }) => !name.startsWith("."))
    : [];
  const holdsMore = (entry: Dirent): boolean =>
    entry.isDirectory() || (entry.isSymbolicLink() && isFolder(join(dir, entry.name)));
  const names = (folders: boolean): string[] =>
    entries
      .filter((entry) => holdsMore(entry) === folders)
      .map(({ name }) => name)
      .sort();
  return { files: names(false), folders: names(true) };
}

export function readSqlFile(file: string): { bytes: Buffer; sql: string } {
  if ((statSync(file, { throwIfNoEntry: false })?.size ?? 0) > MAX_FILE_BYTES) {
    throw historyError(
      file,
      "the file is too large.",
      "A migration may be up to 32 MB.",
      "Split it, or load the data separately.",
    );
  }
  const bytes = readOptionalFile(file, "invalid_migrations");
  if (!bytes)
    throw historyError(
      file,
      "the file is missing.",
      "A migration needs its SQL.",
      "Restore it from version control.",
    );
  return { bytes, sql: decodeText(bytes, file, "invalid_migrations") };
}

/** The checksums of a file as it is, and as a checkout on another system would have it. */
export function checksumsOf(
  bytes: Buffer,
  sql: string,
): { checksum: string; equivalentChecksums: string[] } {
  const unix = sql.replaceAll("\r\n", "\n");
  const marks = bytes[0] === 0xef ? ["", "\uFEFF"] : [""];
  return {
    checksum: sha256(bytes),
    equivalentChecksums: marks.flatMap((mark) => [
      sha256(mark + unix),
      sha256(mark + unix.replaceAll("\n", "\r\n")),
    ]),
  };
}

/** Not shared between bundles, since a value may hold one of this bundle's tools. */
const parsedFiles = new Map<string, { stamp: string; value: unknown }>();

/** For what is costly to read: an open page asks for the whole history every second or two. */
export function untilChanged<T>(file: string, read: () => T): T {
  const stats = statSync(file, { bigint: true, throwIfNoEntry: false });
  const stamp = `${stats?.ctimeNs} ${stats?.size}`;
  const known = parsedFiles.get(file);
  if (known?.stamp === stamp) return known.value as T;
  const value = read();
  parsedFiles.set(file, { stamp, value });
  return value;
}

export function forgetFilesUnder(dir: string): void {
  for (const file of parsedFiles.keys()) if (file.startsWith(dir)) parsedFiles.delete(file);
}

export function withUnixLineEnds(text: string): string {
  return text.replace(/\r\n?/g, "\n");
}

/** The subfolders that hold a file of the given name. */
export function migrationFoldersIn(dir: string, file = "migration.sql"): string[] {
  return listFolder(dir).folders.filter((name) => existsSync(join(dir, name, file)));
}
