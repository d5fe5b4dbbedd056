import { constants, existsSync } from "node:fs";
import { copyFile, mkdtemp, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Throwaway } from "../../../contracts/throwaway";

/** A writer that ended without closing leaves commits in its log, or a journal to roll back. */
const CONTENT = ["", "-wal", "-journal"];

export const throwaway: Throwaway = {
  async start(options) {
    const folder = await mkdtemp(join(options.folder, "files-"));
    const pathOf = (name: string): string => join(folder, `${name}.db`);
    return {
      pathOf,
      urlOf: (name) => `file:${pathOf(name)}`,
      isRunning: () => existsSync(folder),
      create: (name) => writeFile(pathOf(name), "", { mode: 0o600 }),
      seal: async () => 2,
      async copy(template, name) {
        for (const suffix of CONTENT.filter((one) => existsSync(pathOf(template) + one)))
          await copyFile(
            pathOf(template) + suffix,
            pathOf(name) + suffix,
            constants.COPYFILE_FICLONE,
          );
      },
      async drop(name) {
        for (const suffix of [...CONTENT, "-shm"]) await rm(pathOf(name) + suffix, { force: true });
      },
      stop: () => rm(folder, { recursive: true, force: true }),
    };
  },
};
