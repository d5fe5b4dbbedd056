import { createWriteStream, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { cancelledError, isStudioError, StudioError, systemCodeOf } from "../../base/errors";
import { processWide } from "../../base/process-wide";
import { newOwnedId } from "../../runtime/replicas";
import { currentStudio } from "../../runtime/studio";
import { FILE_LIMIT } from "./open-file";
import { type ImportFile, MAX_FILE_BYTES, tooLargeError } from "./types";

interface Upload extends ImportFile {
  owner: string;
  /** How many previews and imports are reading it. */
  users: number;
  usedAt: number;
}

const MAX_UPLOADS = 8;
const KEPT_MS = 3_600_000;

const store = processWide("uploads", () => ({ folder: "", uploads: new Map<string, Upload>() }));

/** Only this user can read it, and it goes when the studio stops. */
function folder(): string {
  if (store.folder) return store.folder;
  store.folder = mkdtempSync(join(tmpdir(), "sluice-uploads-"));
  const timer = setInterval(() => prune(MAX_UPLOADS), 60_000).unref();
  currentStudio().cleanups.push(async () => {
    clearInterval(timer);
    rmSync(store.folder, { recursive: true, force: true });
  });
  return store.folder;
}

export function discardUpload(id: string): void {
  const upload = store.uploads.get(id);
  if (!upload || upload.users > 0) return;
  rmSync(upload.path, { force: true });
  store.uploads.delete(id);
}

function prune(kept: number): void {
  for (const [id, { usedAt }] of store.uploads)
    if (store.uploads.size > kept || Date.now() - usedAt > KEPT_MS) discardUpload(id);
}

/** An import reads its file more than once, so a stream is first put on disk. */
export async function storeUpload(
  name: string,
  content: AsyncIterable<Uint8Array>,
  declaredBytes: number,
  owner: string,
): Promise<string> {
  if (declaredBytes > MAX_FILE_BYTES) throw tooLargeError({ name }, FILE_LIMIT);
  prune(MAX_UPLOADS - 1);
  const id = newOwnedId();
  const path = join(folder(), id);
  let size = 0;
  async function* limited(): AsyncIterable<Uint8Array> {
    for await (const chunk of content) {
      size += chunk.length;
      if (size > MAX_FILE_BYTES) throw tooLargeError({ name }, FILE_LIMIT);
      yield chunk;
    }
    if (size < declaredBytes) throw cancelledError();
  }
  try {
    await pipeline(limited, createWriteStream(path));
  } catch (error) {
    rmSync(path, { force: true });
    if (isStudioError(error)) throw error;
    if (systemCodeOf(error) === "ABORT_ERR") throw cancelledError();
    throw new StudioError({
      code: "invalid_file",
      message: `${name} did not arrive whole.`,
      why: `The system answered ${systemCodeOf(error)}.`,
      fix: "Check the free space in the temporary folder, and send it again.",
    });
  }
  store.uploads.set(id, { path, name, owner, users: 0, usedAt: Date.now() });
  return id;
}

export async function withUpload<T>(
  id: string,
  owner: string,
  use: (file: ImportFile) => Promise<T>,
): Promise<T> {
  const upload = store.uploads.get(id);
  if (upload?.owner !== owner) {
    throw new StudioError({
      code: "not_found",
      message: "The uploaded file is gone.",
      why: `The studio keeps the last ${MAX_UPLOADS}, for an hour or until they are imported.`,
      fix: "Choose the file again.",
    });
  }
  upload.users++;
  try {
    return await use(upload);
  } finally {
    Object.assign(upload, { users: upload.users - 1, usedAt: Date.now() });
  }
}

export const uploadName = (id: string): string | undefined => store.uploads.get(id)?.name;
