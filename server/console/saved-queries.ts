import { mkdirSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { decodeText, readOptionalFile } from "../config/text-file";
import { withFileLock, writeFileAtomically } from "../config/write-file";
import { type ErrorBody, StudioError, toErrorBody } from "../errors";
import { isFolder, sha256 } from "../migrations/sources/migration-files";

export interface SavedQuery {
  name: string;
  sql: string;
  /** Of the file as it was read. Saving over it, or deleting it, must give this back. */
  version: string;
  /** Set when the file cannot be read. */
  error?: ErrorBody;
}

/** A name that is a file's name on every system. */
export const queryName = z
  .string()
  .trim()
  .regex(
    /^[^\p{C}<>:"/\\|?*.][^\p{C}<>:"/\\|?*]{0,79}$/u,
    'a name is up to 80 characters, without < > : " / \\ | ? * or a leading dot',
  )
  .refine((name) => !/^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i.test(name), "Windows keeps that name for a device")
  .refine((name) => Buffer.byteLength(name) <= 200, "the name is too long for a file");

const folderOf = (root: string): string => join(root, ".studio", "queries");

function fileNames(root: string): string[] {
  return isFolder(folderOf(root)) ? readdirSync(folderOf(root)).filter((file) => /^[^.].*\.sql$/i.test(file)) : [];
}

function readQuery(root: string, file: string): SavedQuery | undefined {
  const name = file.slice(0, -".sql".length);
  let version = "";
  try {
    const bytes = readOptionalFile(join(folderOf(root), file), "invalid_input");
    if (!bytes) return undefined;
    version = sha256(bytes.toString("latin1")).slice(0, 16);
    return { name, version, sql: decodeText(bytes, `.studio/queries/${file}`, "invalid_input") };
  } catch (error) {
    return { name, version, sql: "", error: toErrorBody(error) };
  }
}

export function listQueries(root: string): SavedQuery[] {
  return fileNames(root)
    .flatMap((file) => readQuery(root, file) ?? [])
    .sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
}

/** `sql` of null deletes it. Somebody's edit in another tab or an editor is never overwritten unseen. */
export async function writeQuery(
  root: string,
  name: string,
  sql: string | null,
  version: string | undefined,
): Promise<SavedQuery | null> {
  mkdirSync(folderOf(root), { recursive: true });
  return withFileLock(folderOf(root), () => {
    // Some file systems do not tell the cases apart.
    const file = fileNames(root).find((other) => other.toLowerCase() === `${name}.sql`.toLowerCase()) ?? `${name}.sql`;
    const current = readQuery(root, file);
    if (current && current.version !== version) {
      throw new StudioError({
        code: "conflict",
        message:
          version === undefined
            ? `There already is a query named "${current.name}".`
            : `"${current.name}" has changed since you opened it.`,
        why: "Going on would lose what its file holds now.",
        fix: "Save yours under another name, or open that one first.",
      });
    }
    if (sql === null) rmSync(join(folderOf(root), file), { force: true });
    else writeFileAtomically(join(folderOf(root), file), sql);
    return readQuery(root, file) ?? null;
  });
}
