import type { Database } from "../../../contracts/engine";
import type { Project } from "../../../contracts/project";
import type { Upload } from "../../../contracts/uploads";
import { StudioError } from "../../base/errors";
import { type FoundSource, readCopyAs } from "../sources/find-source";
import { firstLocation, locate } from "../sources/locate";
import { lookupFor } from "../sources/lookup";
import { markUploaded, readCopy } from "./copy";
import { sqlToolNamed } from "./tools";
import { assertUploadable } from "./validate";

/**
 * An upload as a history. Its ledger is the one that the studio's own config gives that tool, and
 * the studio's own migrations play no part. `trusted` are the ids that are not marked as uploaded.
 */
export async function readUpload(
  project: Project,
  database: Database,
  { tool: kind, files }: Upload,
  trusted: string[] = [],
): Promise<FoundSource> {
  const tool = sqlToolNamed(kind);
  assertUploadable(files);
  const lookup = lookupFor(project, database);
  if (lookup.noneFor || !(tool.support.readsDialects ?? tool.dialects).includes(lookup.dialect))
    throw new StudioError({
      code: "unsupported",
      message: `These migrations are not for "${database.settings.name}".`,
      why: lookup.noneFor
        ? "The studio's config does not list that database."
        : `The studio does not read ${tool.name}'s files for ${database.engine}.`,
      fix: "Check --db and --dir.",
    });
  const { dir: home } = (await locate(lookup).catch(() => null)) ?? firstLocation(lookup);
  const source = await readCopy(files, kind, home, (dir) =>
    readCopyAs(tool, dir, home, lookup, database),
  );
  markUploaded(source, (id) => !trusted.includes(id));
  return source;
}
