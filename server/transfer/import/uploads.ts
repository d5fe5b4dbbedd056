import { createWriteStream, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import type { Timer } from "../../../contracts/clock";
import type { StatePart } from "../../../contracts/state";
import { cancelledError, isStudioError, StudioError, systemCodeOf } from "../../base/errors";
import { newOwnedId } from "../../runtime/replicas";
import type { Studio } from "../../runtime/studio";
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

interface Store {
  /** Only this user can read it, and it goes when the studio stops. */
  folder: string | undefined;
  uploads: Map<string, Upload>;
  pruning: Timer | undefined;
}

const UPLOADS: StatePart<Store> = {
  name: "uploads",
  create: () => ({ folder: undefined, uploads: new Map(), pruning: undefined }),
  dispose({ folder, pruning }) {
    pruning?.cancel();
    if (folder) rmSync(folder, { recursive: true, force: true });
  },
};

const uploadsOf = ({ state }: Studio): Map<string, Upload> => state.get(UPLOADS).uploads;

function folderOf(studio: Studio): string {
  const store = studio.state.get(UPLOADS);
  store.folder ??= mkdtempSync(join(tmpdir(), "sluice-uploads-"));
  store.pruning ??= studio.clock.every(60_000, () => prune(studio, MAX_UPLOADS));
  return store.folder;
}

export function discardUpload(studio: Studio, id: string): void {
  const upload = uploadsOf(studio).get(id);
  if (!upload || upload.users > 0) return;
  rmSync(upload.path, { force: true });
  uploadsOf(studio).delete(id);
}

function prune(studio: Studio, kept: number): void {
  const uploads = uploadsOf(studio);
  for (const [id, { usedAt }] of uploads)
    if (uploads.size > kept || studio.clock.now() - usedAt > KEPT_MS) discardUpload(studio, id);
}

/** An import reads its file more than once, so a stream is first put on disk. */
export async function storeUpload(
  studio: Studio,
  name: string,
  content: AsyncIterable<Uint8Array>,
  declaredBytes: number,
  owner: string,
): Promise<string> {
  if (declaredBytes > MAX_FILE_BYTES) throw tooLargeError({ name }, FILE_LIMIT);
  prune(studio, MAX_UPLOADS - 1);
  const id = newOwnedId(studio);
  const path = join(folderOf(studio), id);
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
  uploadsOf(studio).set(id, { path, name, owner, users: 0, usedAt: studio.clock.now() });
  return id;
}

export async function withUpload<T>(
  studio: Studio,
  id: string,
  owner: string,
  use: (file: ImportFile) => Promise<T>,
): Promise<T> {
  const upload = uploadsOf(studio).get(id);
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
    Object.assign(upload, { users: upload.users - 1, usedAt: studio.clock.now() });
  }
}

export const uploadName = (studio: Studio, id: string): string | undefined =>
  uploadsOf(studio).get(id)?.name;
