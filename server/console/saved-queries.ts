import { mkdirSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import type { QueryStore, SavedQuery } from "../../contracts/console-session";
import { StudioError, toErrorBody } from "../base/errors";
import { decodeText, readOptionalFile } from "../base/text-file";
import { withFileLock, writeError, writeFileAtomically } from "../base/write-file";
import { isFolder, listFolder, sha256 } from "../migrations/sources/migration-files";

export function queryConflict(name: string, version: string | undefined): StudioError {
  return new StudioError({
    code: "conflict",
    message:
      version === undefined
        ? `There already is a query named "${name}".`
        : `"${name}" has changed since you opened it.`,
    why: "Going on would lose what it holds now.",
    fix: "Save yours under another name, or open that one first.",
  });
}

/** A name that is a file's name on every system. */
export const queryName = z
  .string()
  .trim()
  .regex(
    /^[^\p{C}<>:"/\\|?*.][^\p{C}<>:"/\\|?*]{0,79}$/u,
    'a name is up to 80 characters, without < > : " / \\ | ? * or a leading dot',
  )
  .refine(
    (name) => !/^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i.test(name),
    "Windows keeps that name for a device",
  )
  .refine((name) => Buffer.byteLength(name) <= 200, "the name is too long for a file");

const folderOf = (root: string): string => join(root, ".studio", "queries");

function fileNames(root: string): string[] {
  return isFolder(folderOf(root))
    ? readdirSync(folderOf(root)).filter((file) => /^[^.].*\.sql$/i.test(file))
    : [];
}

function readQuery(root: string, file: string): SavedQuery | undefined {
  const name = file.slice(0, -".sql".length);
  let version = "";
  try {
    const bytes = readOptionalFile(join(folderOf(root), file), "invalid_input");
    if (!bytes) return undefined;
    version = sha256(bytes.toString("latin1")).slice(0, 16);
    // As an editor holds it, so that a checkout with other line endings is the same query.
    const sql = decodeText(bytes, `.studio/queries/${file}`, "invalid_input").replace(
      /\r\n?/g,
      "\n",
    );
    return { name, version, sql };
  } catch (error) {
    return { name, version, sql: "", error: toErrorBody(error) };
  }
}

/**
 * Queries that would otherwise just be absent: in a subfolder, or saved by an editor that adds
 * ".txt".
 */
function misplacedQueries(root: string): SavedQuery[] {
  const { files, folders } = listFolder(folderOf(root));
  const nested = folders.flatMap((folder) =>
    listFolder(join(folderOf(root), folder)).files.map((file) => `${folder}/${file}`),
  );
  return [
    ...files.filter((file) => /\.sql\.txt$/i.test(file)),
    ...nested.filter((file) => /\.sql$/i.test(file)),
  ].map((name) => ({
    name,
    version: "",
    sql: "",
    error: {
      code: "invalid_input",
      message: `.studio/queries/${name} is not read.`,
      why: 'A saved query is a file directly in .studio/queries whose name ends in ".sql".',
      fix: "Move or rename the file.",
    },
  }));
}

function listQueries(root: string): SavedQuery[] {
  const queries = fileNames(root).flatMap((file) => readQuery(root, file) ?? []);
  return [...queries, ...misplacedQueries(root)].sort((a, b) =>
    a.name.localeCompare(b.name, "en", { numeric: true }),
  );
}

function makeFolder(folder: string): void {
  try {
    mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw writeError(folder, error);
  }
}

async function writeQuery(
  root: string,
  name: string,
  sql: string | null,
  version: string | undefined,
): Promise<SavedQuery | null> {
  makeFolder(folderOf(root));
  return withFileLock(folderOf(root), () => {
    // Some file systems do not tell the cases apart, or two ways to write an accent.
    const fold = (text: string): string => text.normalize().toLowerCase();
    const file =
      fileNames(root).find((other) => fold(other) === fold(`${name}.sql`)) ?? `${name}.sql`;
    const current = readQuery(root, file);
    if (current && current.version !== version) throw queryConflict(current.name, version);
    if (sql === null) rmSync(join(folderOf(root), file), { force: true });
    else writeFileAtomically(join(folderOf(root), file), sql);
    return readQuery(root, file) ?? null;
  });
}

/** Local mode's: plain files under `.studio/queries`. */
export function queryFiles(root: string): QueryStore {
  return {
    list: async () => listQueries(root),
    write: (name, sql, version) => writeQuery(root, name, sql, version),
  };
}
