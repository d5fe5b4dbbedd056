import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import type { StoredView, ViewPlace, ViewStore } from "../../../contracts/saved-views";
import { StudioError, toErrorBody } from "../../base/errors";
import { decodeText, readOptionalFile } from "../../base/text-file";
import { describeIssues } from "../../base/validation";
import { withFileLock, writeError, writeFileAtomically } from "../../base/write-file";
import { listFolder, sha256 } from "../../migrations/sources/migration-files";
import { foldViewName, viewConflict, viewDefinition } from "./definition";

const ENDING = ".json";

const fileContent = z.object({
  view: viewDefinition,
  isByMaskedReader: z.boolean().default(false),
});

/** A table's name need not suit a file system, so a digest tells the folders apart. */
function folderOf(root: string, { database, schema, table }: ViewPlace): string {
  const label = `${database}-${table}`.replace(/[^\w-]/g, "_").slice(0, 60);
  const digest = sha256(JSON.stringify([database, schema, table])).slice(0, 12);
  return join(root, ".studio", "views", `${label}-${digest}`);
}

const fileNames = (folder: string): string[] =>
  listFolder(folder).files.filter((file) => file.endsWith(ENDING) && !file.startsWith("."));

function parseFile(text: string, file: string): z.output<typeof fileContent> {
  let why = "It is not valid JSON.";
  try {
    return fileContent.parse(JSON.parse(text));
  } catch (error) {
    if (error instanceof z.ZodError) why = describeIssues(error);
  }
  throw new StudioError({
    code: "invalid_input",
    message: `The saved view ${file} cannot be read.`,
    why,
    fix: "Correct the file under .studio/views, or delete the view.",
  });
}

function readView(folder: string, file: string): StoredView | null {
  const name = file.slice(0, -ENDING.length);
  let version = "";
  try {
    const bytes = readOptionalFile(join(folder, file), "invalid_input");
    if (!bytes) return null;
    version = sha256(bytes.toString("latin1")).slice(0, 16);
    return { name, version, ...parseFile(decodeText(bytes, file, "invalid_input"), file) };
  } catch (error) {
    return { name, version, ...fileContent.parse({ view: {} }), error: toErrorBody(error) };
  }
}

/** Local mode's: plain files under `.studio/views`, in a folder for each table. */
export function viewFiles(root: string): ViewStore {
  return {
    async list(place) {
      const folder = folderOf(root, place);
      return fileNames(folder).flatMap((file) => readView(folder, file) ?? []);
    },
    async write(place, name, content, version) {
      const folder = folderOf(root, place);
      try {
        mkdirSync(folder, { recursive: true });
      } catch (error) {
        throw writeError(folder, error);
      }
      return withFileLock(folder, () => {
        const wanted = name + ENDING;
        const file =
          fileNames(folder).find((other) => foldViewName(other) === foldViewName(wanted)) ?? wanted;
        const current = readView(folder, file);
        if (current && current.version !== version) throw viewConflict(current.name, version);
        const path = join(folder, file);
        if (content === null) rmSync(path, { force: true });
        else writeFileAtomically(path, `${JSON.stringify({ ...place, ...content }, null, 2)}\n`);
        return readView(folder, file);
      });
    },
  };
}
