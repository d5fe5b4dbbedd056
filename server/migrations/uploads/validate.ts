// An upload is written to disk and read there, so its size and its paths are checked first.

import type { UploadedFile } from "../../../contracts/uploads";
import { StudioError } from "../../base/errors";
import { COMPANIONS, REFS, SHARED_FILES } from "./tools";

export const MAX_FILES = 5000;
export const MAX_FILE_BYTES = 4 * 1024 * 1024;
export const MAX_TOTAL_BYTES = 12 * 1024 * 1024;
const MAX_DEPTH = 5;
const MAX_NAME_BYTES = 255;
const MAX_PATH_LENGTH = 500;

/** Control and formatting characters, and what some system takes for more than a name. */
const UNSAFE_CHARACTER = /[\p{Cc}\p{Cf}\p{Cs}\\:*?"<>|]/u;
const WINDOWS_DEVICE = /^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i;

function isPlainName(name: string): boolean {
  return (
    /^[^.]/.test(name) &&
    !/[. ]$/.test(name) &&
    !UNSAFE_CHARACTER.test(name) &&
    !WINDOWS_DEVICE.test(name) &&
    Buffer.byteLength(name) <= MAX_NAME_BYTES
  );
}

function faultOfPath(path: string): string | undefined {
  const names = path.split("/");
  if (path.length > MAX_PATH_LENGTH || names.length > MAX_DEPTH)
    return `A path may have ${MAX_PATH_LENGTH} characters, and ${MAX_DEPTH} names.`;
  if (!names.every(isPlainName))
    return 'A path is plain names with "/" between them, and stays inside the migrations folder.';
  const isKnown =
    /\.sql(\.conf)?$/i.test(path) ||
    [...SHARED_FILES, REFS].includes(path) ||
    (names.length === 2 && COMPANIONS.includes(names[1] ?? ""));
  return isKnown
    ? undefined
    : "Only SQL files and their tool's own records can. The studio runs no code that it is sent.";
}

export function badFileError(path: string, why: string): StudioError {
  return new StudioError({
    code: "invalid_input",
    message: `The file ${JSON.stringify(path.slice(0, MAX_PATH_LENGTH))} cannot be uploaded.`,
    why,
    fix: "Correct it, or deploy it to the studio's server and open the request with --no-upload.",
  });
}

export function tooLargeError(why: string): StudioError {
  return new StudioError({
    code: "too_large",
    message: "The migrations are too large to upload.",
    why,
    fix: "Deploy them to the studio's server, and open the request with --no-upload.",
  });
}

export function assertFileFits(path: string, bytes: number): void {
  if (bytes > MAX_FILE_BYTES)
    throw tooLargeError(`${path} is over ${MAX_FILE_BYTES / 1024 ** 2} MB.`);
}

/** On some systems, two paths that differ in case are one file. */
function assertDistinct(paths: string[]): void {
  const fold = (path: string): string => path.normalize().toLowerCase();
  const folders = new Set(
    paths.flatMap((path) =>
      [...path.matchAll(/\//g)].map(({ index }) => fold(path.slice(0, index))),
    ),
  );
  const seen = new Set<string>();
  for (const path of paths) {
    if (seen.has(fold(path)) || folders.has(fold(path)))
      throw badFileError(path, "Another file or folder has that name, perhaps in another case.");
    seen.add(fold(path));
  }
}

export function assertUploadable(files: UploadedFile[]): void {
  if (files.length > MAX_FILES)
    throw tooLargeError(`There are ${files.length} files, and the limit is ${MAX_FILES}.`);
  let total = 0;
  for (const { path, text } of files) {
    const fault = faultOfPath(path);
    if (fault) throw badFileError(path, fault);
    if (text.includes("\0") || !text.isWellFormed())
      throw badFileError(path, "It is not text in UTF-8.");
    const bytes = Buffer.byteLength(text);
    assertFileFits(path, bytes);
    total += bytes;
  }
  if (total > MAX_TOTAL_BYTES)
    throw tooLargeError(`Together they are over ${MAX_TOTAL_BYTES / 1024 ** 2} MB.`);
  assertDistinct(files.map(({ path }) => path));
}
