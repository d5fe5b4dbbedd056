// Each tool's reader takes a folder. So files that are not in one are read from a temporary copy.

import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import type { ErrorBody } from "../../../contracts/errors";
import type { Warning } from "../../../contracts/migrations";
import { isStudioError, StudioError } from "../../base/errors";
import type { FoundSource } from "../sources/found-source";
import { forgetFilesUnder } from "../sources/migration-files";
import { pathIn } from "./tools";

export interface CopiedFile {
  path: string;
  text: string | Uint8Array;
}

function reworded<T extends Warning | ErrorBody>(body: T, from: string, to: string): T {
  const move = (text: string): string => text.replaceAll(from, () => to);
  return { ...body, message: move(body.message), why: move(body.why), fix: move(body.fix) };
}

function movedError(error: unknown, from: string, to: string): unknown {
  return isStudioError(error) ? new StudioError(reworded(error.body, from, to)) : error;
}

/** Makes a source independent of the copy that it was read from, and names `home` instead. */
function detached(source: FoundSource, home: string): FoundSource {
  const { dir } = source;
  // In place, since the source's methods give out these same objects.
  for (const script of source.migrations.flatMap((up) => (up.down ? [up, up.down] : [up])))
    script.file = join(home, pathIn(dir, script.file));
  const refs = source.refs.list();
  const found: FoundSource = {
    ...source,
    dir: home,
    folder: { ...source.folder, dir: home },
    refs: { ...source.refs, list: () => refs },
    asIn: async () => found,
    async statusOf(database, signal) {
      const status = await source.statusOf(database, signal).catch((error: unknown) => {
        throw movedError(error, dir, home);
      });
      const warnings = status.warnings?.map((warning) => reworded(warning, dir, home));
      return { ...status, ...(warnings && { warnings }) };
    },
    route(status, target) {
      try {
        return source.route(status, target);
      } catch (error) {
        throw movedError(error, dir, home);
      }
    },
  };
  return found;
}

/** The paths must have been validated. `home` is the folder that messages name. */
export async function readCopy(
  files: CopiedFile[],
  tool: string,
  home: string,
  read: (dir: string) => Promise<FoundSource>,
): Promise<FoundSource> {
  const top = mkdtempSync(join(tmpdir(), "sluice-request-"));
  // Supabase's files are known by the name of their folder's parent.
  const dir = join(top, tool, "migrations");
  try {
    mkdirSync(dir, { recursive: true });
    for (const { path, text } of files) {
      const file = join(dir, path);
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, text, { flag: "wx" });
    }
    return detached(await read(dir), home);
  } catch (error) {
    throw movedError(error, dir, home);
  } finally {
    rmSync(top, { recursive: true, force: true });
    forgetFilesUnder(top);
  }
}

/** From then on, these scripts get no more rights in a rehearsal than uploaded SQL may have. */
export function markUploaded(source: FoundSource, isUploaded: (id: string) => boolean): void {
  for (const script of source.migrations.filter(({ id }) => isUploaded(id))) {
    script.isUploaded = true;
    if (script.down) script.down.isUploaded = true;
  }
}
