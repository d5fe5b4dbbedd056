import { join } from "node:path";
import type { Project } from "../../config/project";
import { StudioError } from "../../errors";
import type { MigrationSource } from "../types";
import { isFolder } from "./migration-files";
import { readSqlFolder, sqlFilesIn } from "./sql-folder";

const CONVENTIONAL_FOLDERS = ["migrations", "db/migrations", "database/migrations", "sql/migrations"];

/** Reads the project's migrations as they are on disk now. Null when it has none. */
export async function findSource({ root, migrations: { dir } }: Project): Promise<MigrationSource | null> {
  if (dir && !isFolder(dir)) {
    throw new StudioError({
      code: "not_found",
      message: `The migrations folder ${dir} does not exist.`,
      why: "It was named by --dir, or by migrations.dir in the config.",
      fix: "Correct the path, or create the folder.",
    });
  }
  const candidates = dir ? [dir] : CONVENTIONAL_FOLDERS.map((folder) => join(root, folder)).filter(isFolder);
  const found = candidates.find((folder) => sqlFilesIn(folder).length > 0) ?? candidates[0];
  return found ? readSqlFolder(found) : null;
}

export async function requireSource(project: Project): Promise<MigrationSource> {
  const source = await findSource(project);
  if (source) return source;
  throw new StudioError({
    code: "not_found",
    message: "No migrations folder was found.",
    why: `${project.root} has none of: ${CONVENTIONAL_FOLDERS.join(", ")}.`,
    fix: "Create migrations/, or name the folder with --dir.",
  });
}
