import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { Project } from "../../config/project";
import { findToolConfig, readDrizzleConfig, readPrismaConfig, readPrismaNextConfig } from "../../config/tool-configs";
import { StudioError } from "../../errors";
import type { MigrationSource, SourceKind } from "../types";
import { journalFile, readDrizzle } from "./drizzle";
import { isFolder, listFolder, migrationFoldersIn } from "./migration-files";
import { lockFile, readPrismaMigrate } from "./prisma-migrate";
import { packagesFolderOf } from "./prisma-next/packages";
import { readPrismaNext } from "./prisma-next/source";
import { readSqlFolder, sqlFilesIn } from "./sql-folder";

const CONVENTIONAL_FOLDERS = [
  "migrations",
  "prisma/migrations",
  "drizzle",
  "drizzle/migrations",
  "db/migrations",
  "database/migrations",
  "sql/migrations",
  "src/db/migrations",
];

interface Candidate {
  dir: string;
  /** The tool whose config names this folder. It decides only while the folder is empty. */
  configuredFor?: SourceKind;
}

/** Which tool wrote a folder, by what is in it. */
function kindByContents({ dir, configuredFor }: Candidate): SourceKind | undefined {
  if (migrationFoldersIn(packagesFolderOf(dir), "migration.json").length) return "prisma-next";
  // Snapshots without their journal are a broken Drizzle folder, and must not pass for plain SQL with another ledger.
  if (
    existsSync(journalFile(dir)) ||
    listFolder(join(dir, "meta")).files.some((name) => name.endsWith("_snapshot.json"))
  )
    return "drizzle";
  if (existsSync(lockFile(dir))) return "prisma";
  if (migrationFoldersIn(dir, "snapshot.json").length) return "drizzle";
  if (migrationFoldersIn(dir).length) return configuredFor === "drizzle" ? "drizzle" : "prisma";
  return sqlFilesIn(dir).length ? "sql" : undefined;
}

/** The nearest folder above the migrations that holds a tool's config, since --dir may point into another project. */
function toolRoot(dir: string, tool: string, fallback: string): string {
  for (let folder = dirname(dir); ; folder = dirname(folder)) {
    if (findToolConfig(folder, tool)) return folder;
    if (folder === dirname(folder) || existsSync(join(folder, "package.json"))) return fallback;
  }
}

async function candidatesIn(root: string): Promise<Candidate[]> {
  const [drizzle, prisma, next] = [
    await readDrizzleConfig(root),
    await readPrismaConfig(root),
    await readPrismaNextConfig(root),
  ];
  const prismaDir =
    prisma?.migrations?.path ?? join(prisma?.schema?.replace(/[^/\\]*\.prisma$/, "") ?? "prisma", "migrations");
  const configured: [SourceKind, unknown, string][] = [
    ["prisma-next", findToolConfig(root, "prisma-next"), next?.migrations?.dir ?? "migrations"],
    ["drizzle", drizzle, drizzle?.out ?? ""],
    ["prisma", prisma ?? existsSync(join(root, "prisma/schema.prisma")), prismaDir],
  ];
  return [
    ...configured
      .filter(([, isUsed]) => isUsed)
      .map(([configuredFor, , dir]) => ({ dir: resolve(root, dir), configuredFor })),
    ...CONVENTIONAL_FOLDERS.map((folder) => ({ dir: join(root, folder) })).filter(({ dir }) => isFolder(dir)),
  ];
}

export function drizzleRootOf(project: Project, dir: string): string {
  return toolRoot(dir, "drizzle", project.root);
}

async function read(project: Project, dir: string, kind: SourceKind): Promise<MigrationSource> {
  if (kind === "prisma-next") return readPrismaNext(dir, toolRoot(dir, "prisma-next", project.root));
  if (kind === "drizzle") return readDrizzle(dir, await readDrizzleConfig(drizzleRootOf(project, dir)));
  return kind === "prisma" ? readPrismaMigrate(dir) : readSqlFolder(dir);
}

/** Reads the project's migrations as they are on disk now. Null when it has none. */
export async function findSource(project: Project): Promise<MigrationSource | null> {
  const { dir } = project.migrations;
  if (dir && !isFolder(dir)) {
    throw new StudioError({
      code: "not_found",
      message: `The migrations folder ${dir} does not exist.`,
      why: "It was named by --dir, or by migrations.dir in the config.",
      fix: "Correct the path, or create the folder.",
    });
  }
  const known = await candidatesIn(project.root).catch((error: unknown) => (dir ? [] : Promise.reject(error)));
  const candidates = dir ? [known.find((candidate) => candidate.dir === dir) ?? { dir }] : known;
  for (const candidate of candidates) {
    const kind = kindByContents(candidate);
    if (kind) return read(project, candidate.dir, kind);
  }
  return candidates[0] ? read(project, candidates[0].dir, candidates[0].configuredFor ?? "sql") : null;
}

export async function requireSource(project: Project): Promise<MigrationSource> {
  const source = await findSource(project);
  if (source) return source;
  throw new StudioError({
    code: "not_found",
    message: "No migrations folder was found.",
    why: `${project.root} has no Drizzle or Prisma config, and none of: ${CONVENTIONAL_FOLDERS.join(", ")}.`,
    fix: 'Start one with "studio migration new NAME", or name the folder with --dir.',
  });
}

/** For commands that can do without migrations: a project with none has an empty SQL folder. */
export async function sourceOrEmpty(project: Project): Promise<MigrationSource> {
  return (await findSource(project)) ?? readSqlFolder(join(project.root, "migrations"));
}
