import { createHash, randomUUID } from "node:crypto";
import { mkdir, readdir, readFile, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import type { Archive, ArchiveOwner } from "../../../contracts/archive";
import { messageOf, systemCodeOf } from "../../base/errors";
import { log } from "../../base/log";
import { writeError } from "../../base/write-file";

/** gzip's checksum shows a file that a power cut has left incomplete. */
const ENDING = ".json.gz";
const OWN_FOLDER = /^[\w-]*\.[0-9a-f]{12}$/;
const ABANDONED_MS = 3_600_000;

const isMissing = (error: unknown): boolean =>
  ["ENOENT", "ENOTDIR"].includes(systemCodeOf(error) ?? "");

const filesIn = (folder: string): Promise<string[]> =>
  readdir(folder).catch((error: unknown) => (isMissing(error) ? [] : Promise.reject(error)));

async function removeIfOlder(path: string, before: number): Promise<void> {
  const stats = await stat(path).catch(() => undefined);
  if (stats && stats.mtimeMs < before) await rm(path, { recursive: true, force: true });
}

/** Its own .gitignore hides this folder alone, whatever the project's other ignore files say. */
async function createFolder(folder: string): Promise<void> {
  const history = dirname(folder);
  await mkdir(dirname(history), { recursive: true });
  await mkdir(folder, { recursive: true, mode: 0o700 });
  await writeFile(join(history, ".gitignore"), "*\n", { mode: 0o600 });
}

/** Local mode's archive, under `.studio/history`. The demo changes the root after the start. */
export function fileArchive(root: () => string): Archive {
  const history = (): string => join(root(), ".studio", "history");
  const prepared = new Set<string>();
  const reported = new Set<string>();

  function folderOf({ name, address }: ArchiveOwner): string {
    const digest = createHash("sha256").update(`${name}\0${address}`).digest("hex");
    return join(history(), `${name.replace(/[^\w-]/g, "_").slice(0, 40)}.${digest.slice(0, 12)}`);
  }

  async function readOne<Body>(file: string): Promise<Body[]> {
    try {
      return [JSON.parse(gunzipSync(await readFile(file)).toString()) as Body];
    } catch (error) {
      if (isMissing(error) || reported.has(file)) return [];
      reported.add(file);
      log.warn(`${file} cannot be read, and is left out of the history: ${messageOf(error)}`);
      return [];
    }
  }

  async function replace(file: string, bytes: Buffer): Promise<void> {
    const temporary = `${file}.${randomUUID()}.tmp`;
    try {
      if (!prepared.has(dirname(file))) await createFolder(dirname(file));
      prepared.add(dirname(file));
      await writeFile(temporary, bytes, { mode: 0o600 });
      await rename(temporary, file);
    } catch (error) {
      // Someone may have deleted the folder.
      prepared.delete(dirname(file));
      await rm(temporary, { force: true }).catch(() => undefined);
      throw writeError(dirname(file), error);
    }
  }

  return {
    async names(owner) {
      const files = await filesIn(folderOf(owner));
      return files.filter((file) => file.endsWith(ENDING)).map((file) => file.replace(ENDING, ""));
    },
    async read<Body>(owner: ArchiveOwner, names: string[]) {
      const folder = folderOf(owner);
      const bodies: Body[] = [];
      for (const name of names) bodies.push(...(await readOne<Body>(join(folder, name + ENDING))));
      return bodies;
    },
    write: (owner, name, body) =>
      replace(join(folderOf(owner), name + ENDING), gzipSync(JSON.stringify(body), { level: 3 })),
    async remove(owner, names) {
      for (const name of names) await rm(join(folderOf(owner), name + ENDING), { force: true });
    },
    async sweep(before) {
      for (const name of (await filesIn(history())).filter((one) => OWN_FOLDER.test(one))) {
        const folder = join(history(), name);
        await removeIfOlder(folder, before);
        for (const file of (await filesIn(folder)).filter((one) => one.endsWith(".tmp")))
          await removeIfOlder(join(folder, file), Date.now() - ABANDONED_MS);
      }
    },
  };
}
