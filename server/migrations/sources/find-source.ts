import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { Database } from "../../../contracts/engine";
import type { Language, MigrationSource, SourceKind, Warning } from "../../../contracts/migrations";
import type { Project } from "../../../contracts/project";
import { isStudioError, StudioError } from "../../base/errors";
import {
  configWarnings,
  findToolConfig,
  readDrizzleConfig,
  readPrismaConfig,
  readPrismaNextConfig,
} from "../../config/tool-configs";
import {
  defaultFolders,
  type FileSigns,
  signsBeside,
  signsInProject,
} from "../other-tools/file-signs";
import { type GuardedSource, guardSource } from "../other-tools/guard";
import { journalFile, readDrizzle } from "./drizzle";
import { jsonFilesIn, readJsonFolder } from "./json-folder";
import { isFolder, listFolder, migrationFoldersIn } from "./migration-files";
import { lockFile, readPrismaMigrate } from "./prisma-migrate";
import { languageOfPrismaNext } from "./prisma-next/language";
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

/** Where commands go when the migrations folder is another engine's. */
const COMMANDS_SUBFOLDER = "mongodb";
const COMMANDS_FOLDERS = [
  "migrations/mongodb",
  "migrations/mongo",
  "mongodb/migrations",
  "mongo/migrations",
];

const PLAIN_KINDS: Record<Language, SourceKind> = { sql: "sql", shell: "json" };

interface Candidate {
  dir: string;
  /** The tool whose config names this folder. It decides only while the folder is empty. */
  configuredFor?: SourceKind;
}

/** Which tool wrote a folder, by what is in it. */
function kindByContents({ dir, configuredFor }: Candidate): SourceKind | undefined {
  if (migrationFoldersIn(packagesFolderOf(dir), "migration.json").length) return "prisma-next";
  // Snapshots without their journal are a broken Drizzle folder, and must not pass for plain SQL
  // with another ledger.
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

/**
 * The nearest folder above the migrations that holds a tool's config, since --dir may point into
 * another project.
 */
function toolRoot(dir: string, tool: string, fallback: string): string {
  for (let folder = dirname(dir); ; folder = dirname(folder)) {
    if (findToolConfig(folder, tool)) return folder;
    if (folder === dirname(folder) || existsSync(join(folder, "package.json"))) return fallback;
  }
}

async function candidatesIn(root: string, language: Language): Promise<Candidate[]> {
  const [drizzle, prisma, next] = [
    // One that does not load is no fault of a database that it is not for.
    language === "sql" ? await readDrizzleConfig(root) : undefined,
    await readPrismaConfig(root),
    await readPrismaNextConfig(root),
  ];
  const prismaDir =
    prisma?.migrations?.path ??
    join(prisma?.schema?.replace(/[^/\\]*\.prisma$/, "") ?? "prisma", "migrations");
  const configured: [SourceKind, unknown, string][] = [
    ["prisma-next", findToolConfig(root, "prisma-next"), next?.migrations?.dir ?? "migrations"],
    ["drizzle", drizzle, drizzle?.out ?? ""],
    ["prisma", prisma ?? existsSync(join(root, "prisma/schema.prisma")), prismaDir],
  ];
  return [
    ...configured
      .filter(([, isUsed]) => isUsed)
      .map(([configuredFor, , dir]) => ({ dir: resolve(root, dir), configuredFor })),
    ...CONVENTIONAL_FOLDERS.map((folder) => ({ dir: join(root, folder) })).filter(({ dir }) =>
      isFolder(dir),
    ),
  ];
}

export function drizzleRootOf(project: Project, dir: string): string {
  return toolRoot(dir, "drizzle", project.root);
}

async function read(project: Project, dir: string, kind: SourceKind): Promise<MigrationSource> {
  if (kind === "prisma-next")
    return readPrismaNext(dir, toolRoot(dir, "prisma-next", project.root));
  if (kind === "drizzle")
    return readDrizzle(dir, await readDrizzleConfig(drizzleRootOf(project, dir)));
  if (kind === "json") return readJsonFolder(dir, project.migrations.ignore);
  return kind === "prisma" ? readPrismaMigrate(dir) : readSqlFolder(dir, project.migrations.ignore);
}

/**
 * What a folder holds for one language. "other" is a folder that has only another language's
 * migrations.
 */
function kindFor(
  project: Project,
  candidate: Candidate,
  language: Language,
): SourceKind | "other" | undefined {
  const { dir } = candidate;
  const kind = kindByContents(candidate);
  if (kind === "prisma-next") return languageOf(project, dir, kind) === language ? kind : "other";
  // Beside SQL files, JSON that is not numbered as a migration is more likely to be their data.
  const hasCommands = jsonFilesIn(dir).some(
    (name) => !kind || (kind === "sql" && /^[A-Za-z]?\d/.test(name)),
  );
  if (language === "sql")
    return kind ?? (hasCommands && !candidate.configuredFor ? "other" : undefined);
  return hasCommands ? "json" : kind && "other";
}

function languageOf(project: Project, dir: string, kind: SourceKind): Language {
  if (kind === "prisma-next") return languageOfPrismaNext(dir, toolRoot(dir, kind, project.root));
  return kind === "json" ? "shell" : "sql";
}

/** The other folders that hold migrations for the same kind of database. */
function rivalsOf(
  project: Project,
  { dir, language }: MigrationSource,
  candidates: Candidate[],
): string[] {
  const rivals = candidates.filter((candidate) => {
    const kind = candidate.dir === dir ? undefined : kindFor(project, candidate, language);
    return kind !== undefined && kind !== "other";
  });
  return [...new Set(rivals.map((rival) => rival.dir))];
}

function rivalWarning({ dir }: MigrationSource, rival: string): Warning {
  return {
    message: `The migrations in ${rival} are not read.`,
    why: `A project has one history, and the studio found ${dir} first.`,
    fix: "Name the right folder with --dir, or with migrations.dir in the studio's config.",
  };
}

async function readFirstSource(
  project: Project,
  language: Language,
): Promise<MigrationSource | null> {
  const { dir } = project.migrations;
  if (dir && !isFolder(dir)) {
    throw new StudioError({
      code: "not_found",
      message: `The migrations folder ${dir} does not exist.`,
      why: "It was named by --dir, or by migrations.dir in the config.",
      fix: "Correct the path, or create the folder.",
    });
  }
  const known = await candidatesIn(project.root, language).catch((error: unknown) =>
    dir ? [] : Promise.reject(error),
  );
  const named = dir ? [known.find((candidate) => candidate.dir === dir) ?? { dir }] : known;
  const own = dir
    ? [join(dir, COMMANDS_SUBFOLDER)]
    : COMMANDS_FOLDERS.map((folder) => join(project.root, folder));
  const candidates: Candidate[] =
    language === "sql" ? named : [...own.filter(isFolder).map((one) => ({ dir: one })), ...named];
  let empty: [dir: string, kind: SourceKind] | undefined;
  for (const candidate of candidates) {
    const kind = kindFor(project, candidate, language);
    if (kind === "other") continue;
    if (kind) {
      const source = await read(project, candidate.dir, kind);
      // A folder that a config names was chosen on purpose.
      const rivals = candidate.configuredFor || dir ? [] : rivalsOf(project, source, candidates);
      return {
        ...source,
        warnings: [
          ...(source.warnings ?? []),
          ...rivals.map((rival) => rivalWarning(source, rival)),
        ],
      };
    }
    const meant = candidate.configuredFor ?? PLAIN_KINDS[language];
    if (languageOf(project, candidate.dir, meant) === language) empty ??= [candidate.dir, meant];
  }
  return empty ? read(project, ...empty) : null;
}

function usualFolders(language: Language): string[] {
  return [...(language === "sql" ? [] : COMMANDS_FOLDERS), ...CONVENTIONAL_FOLDERS];
}

function emptySource({ root, migrations }: Project, language: Language): MigrationSource {
  const dir = migrations.dir ?? join(root, "migrations");
  if (language === "sql") return readSqlFolder(dir);
  return readJsonFolder(isFolder(dir) ? join(dir, COMMANDS_SUBFOLDER) : dir);
}

function signsAround(
  { root, migrations: { dir, ignore } }: Project,
  source: MigrationSource,
): FileSigns {
  const { kind, language } = source;
  const search = { root, language, ignore };
  const isPlain = kind === PLAIN_KINDS[language];
  if (source.migrations.length === 0) {
    const folders = [...usualFolders(language), ...defaultFolders(language)].map((folder) =>
      join(root, folder),
    );
    const signs = signsInProject(dir ? [dir] : [...new Set([source.dir, ...folders])], search);
    // A project may query through Prisma or Drizzle and migrate with another tool. A config alone
    // does not show that.
    if (isPlain || signs.unrunnable.length > 0) return signs;
  }
  const signs = signsBeside(source, search);
  // Drizzle and Prisma say themselves which files are migrations, so anything else is only worth a
  // warning.
  return isPlain ? signs : { unrunnable: [], unread: [...signs.unrunnable, ...signs.unread] };
}

async function guarded(project: Project, source: MigrationSource): Promise<GuardedSource> {
  const warnings = [
    ...(source.warnings ?? []),
    ...(project.migrations.dir ? [] : await configWarnings(project.root)),
  ];
  return guardSource(
    { ...source, warnings },
    signsAround(project, source),
    project.migrations.ignore,
  );
}

/**
 * Reads the project's migrations in one language, as they are on disk now. Null when it has none.
 */
export async function findSource(
  project: Project,
  language: Language = "sql",
): Promise<GuardedSource | null> {
  const source = await readFirstSource(project, language);
  return source && guarded(project, source);
}

/** For commands that can do without migrations: a project with none has an empty plain folder. */
export async function sourceOrEmpty(
  project: Project,
  language: Language = "sql",
): Promise<GuardedSource> {
  return (await findSource(project, language)) ?? guarded(project, emptySource(project, language));
}

/** Where there is no folder, a ledger in `database` may still tell which tool the project uses. */
export async function requireSource(
  project: Project,
  language: Language = "sql",
  database?: Database,
): Promise<GuardedSource> {
  const source = await findSource(project, language);
  if (source) return source;
  const empty = await guarded(project, emptySource(project, language));
  const failure = database && (await empty.statusOf(database).catch((error: unknown) => error));
  if (isStudioError(failure, "unsupported_tool")) throw failure;
  if (empty.refusal) throw empty.refusal;
  const { dir } = project.migrations;
  const absence = dir
    ? `${dir} holds migrations for another kind of database.`
    : `${project.root} has no Drizzle or Prisma config for this database, and no migrations for it in: ${usualFolders(language).join(", ")}.`;
  throw new StudioError({
    code: "not_found",
    message: "No migrations folder was found.",
    why: [absence, ...(empty.warnings ?? []).map(({ message, why }) => `${message} ${why}`)].join(
      "\n",
    ),
    fix: 'Start one with "studio migration new NAME", or name the folder with --dir.',
  });
}
