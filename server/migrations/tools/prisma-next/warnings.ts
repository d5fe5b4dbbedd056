import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Warning } from "../../../../contracts/migrations";
import { listFolder, migrationFoldersIn } from "../../sources/migration-files";
import { type Edge, migrationsRootOf, packagesFolderOf } from "./packages";

function unreadableWarning({ id, unreadable }: Edge): Warning {
  return {
    message: `${id} has operations that the studio cannot read.`,
    why: `Prisma Next will run them, but they are neither shown nor reviewed: ${unreadable.join("; ")}.`,
    fix: "Read them in its ops.json before you apply.",
  };
}

function manifestWarning(folder: string): Warning {
  return {
    message: `${folder} is left out of the history.`,
    why: "It looks like a migration, but has no migration.json.",
    fix: "Run its migration.ts to write that file, or restore it from version control.",
  };
}

function spaceWarning(space: string): Warning {
  return {
    message: `The migrations of the space "${space}" are not shown or reviewed.`,
    why: "The studio reads only the space app, but Prisma Next applies every space.",
    fix: `See them with "prisma-next migration status --space ${space}".`,
  };
}

/** What an apply would run, or leave out, without the studio showing it. */
export function packageWarnings(dir: string, edges: Edge[]): Warning[] {
  const packages = packagesFolderOf(dir);
  const root = migrationsRootOf(dir);
  const unfinished = listFolder(packages)
    .folders.map((name) => join(packages, name))
    .filter((folder) => ["ops.json", "migration.ts"].some((file) => existsSync(join(folder, file))))
    .filter((folder) => !existsSync(join(folder, "migration.json")));
  const spaces = listFolder(root).folders.filter(
    (name) => name !== "app" && migrationFoldersIn(join(root, name), "migration.json").length > 0,
  );
  return [
    ...edges.filter(({ unreadable }) => unreadable.length > 0).map(unreadableWarning),
    ...unfinished.map(manifestWarning),
    ...spaces.map(spaceWarning),
  ];
}
