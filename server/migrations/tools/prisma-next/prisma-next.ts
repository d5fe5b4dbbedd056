import type { ErrorBody } from "../../../../contracts/errors";
import { migrationFoldersIn } from "../../sources/migration-files";
import type { Folder, SupportedTool } from "../tool";
import { configRoot, configuredFolder, configWarnings } from "./config";
import { INFERRED_FILE, prismaNextCommands } from "./db-commands";
import { dialectOfPrismaNext } from "./dialect";
import { draftWithPrismaNext } from "./draft";
import { migrationsRootOf, packagesFolderOf } from "./packages";
import { type PrismaNextSource, readPrismaNext } from "./source";

/** Its command always works on the folder and the contract that its config names. */
function otherConfigProblem(dir: string, root: string, configured: string): ErrorBody {
  return {
    code: "invalid_config",
    message: `No Prisma Next config names ${dir}.`,
    why: `The one in ${root} is for ${configured}, so its contract may be another database's.`,
    fix: "Keep this database's migrations in a folder with a prisma-next.config.ts of its own.",
  };
}

async function read({ dir, root: projectRoot, isOwn }: Folder): Promise<PrismaNextSource> {
  const root = configRoot(dir, projectRoot);
  const source = await readPrismaNext(dir, root);
  const configured = isOwn ? await configuredFolder(root) : undefined;
  if (configured && migrationsRootOf(configured) !== migrationsRootOf(dir))
    source.problems.push(otherConfigProblem(dir, root, configured));
  return source;
}

export const prismaNext: SupportedTool<PrismaNextSource> = {
  name: "Prisma Next",
  dialects: ["postgresql", "mongodb"],
  ledgers: [],
  support: {
    words: {
      reads: "Prisma Next projects",
      draftsFrom: "your contract",
      inferredFile: INFERRED_FILE,
    },
    configuredFolder,
    configWarnings,
    detect: (dir) =>
      migrationFoldersIn(packagesFolderOf(dir), "migration.json").length > 0
        ? "own-file"
        : undefined,
    dialectOf: (dir, root) => dialectOfPrismaNext(dir, configRoot(dir, root)),
    read,
    draft: draftWithPrismaNext,
    schemaCommands: prismaNextCommands,
  },
};
