// Finds the folder of a history, and the tool that wrote it.

import { join } from "node:path";
import type { Warning } from "../../../contracts/migrations";
import type { OwnFolder } from "../../../contracts/project";
import { StudioError } from "../../base/errors";
import {
  plainToolFor,
  SUPPORTED_TOOLS,
  supportedToolsFor,
  toolsFor,
  USUAL_FOLDERS,
} from "../tools/list";
import { EVIDENCE, type SupportedTool } from "../tools/tool";
import { type Lookup, takenFolders } from "./lookup";
import { isFolder } from "./migration-files";

export interface Location {
  dir: string;
  tool: SupportedTool;
  /** Set when `dir` is a temporary copy: the folder that it stands for. */
  home?: string;
  /** About the folders that were passed over. */
  warnings: Warning[];
}

/** The usual folders whose names suit any tool. */
const FIRST_FOLDERS = ["migrations", "db/migrations", "database/migrations"];

interface Candidate {
  dir: string;
  /** The tool whose config names this folder. It decides only while the folder is empty. */
  configuredFor?: SupportedTool;
  /** The tool whose default folder this is. It counts only if it holds that tool's files. */
  onlyFor?: SupportedTool;
}

/** `migrations.ignore` can name a tool, to have its SQL files read as a plain folder. */
function isIgnored(tool: SupportedTool, { project, dialect }: Lookup): boolean {
  if (!tool.support.fits || !tool.dialects.includes(dialect)) return false;
  return !toolsFor(dialect, project.migrations.ignore).includes(tool);
}

function isForDialect(tool: SupportedTool, dir: string, { root, dialect }: Lookup): boolean {
  if (!(tool.support.readsDialects ?? tool.dialects).includes(dialect)) return false;
  return (tool.support.dialectOf?.(dir, root) ?? dialect) === dialect;
}

/** The tools that fit a folder's contents best. Two engines' plain files may share a folder. */
function likeliestTools({ dir, configuredFor }: Candidate, lookup: Lookup): SupportedTool[] {
  const evidence = SUPPORTED_TOOLS.map((tool) =>
    isIgnored(tool, lookup) ? undefined : tool.support.detect(dir, tool === configuredFor),
  );
  const surest = EVIDENCE.find((kind) => evidence.includes(kind));
  return surest ? SUPPORTED_TOOLS.filter((_, index) => evidence[index] === surest) : [];
}

/** Which tool wrote a folder. "other" is a folder that has only another dialect's migrations. */
function toolIn(candidate: Candidate, lookup: Lookup): SupportedTool | "other" | undefined {
  const tools = likeliestTools(candidate, lookup);
  if (candidate.onlyFor && !tools.includes(candidate.onlyFor)) return "other";
  const tool = tools.find((one) => isForDialect(one, candidate.dir, lookup));
  if (tool || tools.length === 0) return tool;
  // Loose files of another type do not take a folder from the tool whose config names it.
  const areLoose = tools.every(({ support }) => support.isPlain);
  return candidate.configuredFor && areLoose ? undefined : "other";
}

async function configuredFolders(lookup: Lookup): Promise<Candidate[]> {
  const { root, dialect, dir: named } = lookup;
  const candidates: Candidate[] = [];
  for (const tool of SUPPORTED_TOOLS.filter((one) => !isIgnored(one, lookup))) {
    const dir = await tool.support.configuredFolder?.(root, dialect).catch((error: unknown) => {
      // A config that does not load is no fault of a history that does not depend on it.
      if (named || !tool.dialects.includes(dialect)) return undefined;
      throw error;
    });
    if (dir) candidates.push({ dir, configuredFor: tool });
  }
  return candidates;
}

function commonFolders({ dialect }: Lookup): string[] {
  return [...USUAL_FOLDERS, ...supportedToolsFor(dialect).flatMap(({ folders = [] }) => folders)];
}

/** Relative to the project's root. */
export function usualFolders(lookup: Lookup): string[] {
  return [...(plainToolFor(lookup.dialect).support.apart?.folders ?? []), ...commonFolders(lookup)];
}

function existing(parent: string, folders: string[]): Candidate[] {
  return folders
    .map((folder) => ({ dir: join(parent, folder) }))
    .filter(({ dir }) => isFolder(dir));
}

async function candidatesOf(lookup: Lookup): Promise<Candidate[]> {
  const { root, dialect, dir } = lookup;
  const { apart } = plainToolFor(dialect).support;
  const configured = await configuredFolders(lookup);
  if (dir) {
    const named = configured.find((candidate) => candidate.dir === dir) ?? { dir };
    return [...existing(dir, apart ? [apart.subfolder] : []), named];
  }
  return [
    ...existing(root, apart?.folders ?? []),
    ...configured,
    ...existing(root, USUAL_FOLDERS),
    ...supportedToolsFor(dialect).flatMap((tool) =>
      existing(root, tool.folders ?? []).map((found) => ({ ...found, onlyFor: tool })),
    ),
  ];
}

/** For the other folders that hold migrations for the same kind of database. */
function rivalWarnings(dir: string, candidates: Candidate[], lookup: Lookup): Warning[] {
  const rivals = candidates.filter(
    (candidate) => candidate.dir !== dir && typeof toolIn(candidate, lookup) === "object",
  );
  return [...new Set(rivals.map((rival) => rival.dir))].map((rival) => ({
    message: `The migrations in ${rival} are not read.`,
    why: `A database has one history, and the studio found ${dir} first.`,
    fix: "Name the right folder with --dir, or with migrations.dir in the studio's config.",
  }));
}

function missingFolderError({ dir, isOwn }: Lookup): StudioError {
  const key = isOwn ? "the database's migrations.dir" : "migrations.dir";
  return new StudioError({
    code: "not_found",
    message: `The migrations folder ${dir} does not exist.`,
    why: `It was named by --dir, or by ${key} in the config.`,
    fix: "Correct the path, or create the folder.",
  });
}

/** A folder that is one database's own is never found for another by convention. */
export function ownerOfFolder(lookup: Lookup, dir: string): OwnFolder | undefined {
  return takenFolders(lookup).find((own) => own.dir === dir);
}

/** The first folder that holds migrations, or else the first empty one that could. */
export async function locate(lookup: Lookup): Promise<Location | null> {
  if (lookup.dir && !isFolder(lookup.dir)) throw missingFolderError(lookup);
  const candidates = (await candidatesOf(lookup)).filter(({ dir }) => !ownerOfFolder(lookup, dir));
  let empty: Location | null = null;
  for (const candidate of candidates) {
    const { dir, configuredFor } = candidate;
    const tool = toolIn(candidate, lookup);
    if (tool === "other") continue;
    if (tool) {
      const isChosen = configuredFor !== undefined || lookup.dir !== undefined;
      return { dir, tool, warnings: isChosen ? [] : rivalWarnings(dir, candidates, lookup) };
    }
    const meant = configuredFor ?? plainToolFor(lookup.dialect);
    if (isForDialect(meant, dir, lookup)) empty ??= { dir, tool: meant, warnings: [] };
  }
  return empty;
}

/** Where the first migration of a history goes: `migrations`, unless that is another database's. */
export function firstLocation(lookup: Lookup): Location {
  const tool = plainToolFor(lookup.dialect);
  const { apart } = tool.support;
  const placeIn = (dir: string): string =>
    apart && isFolder(dir) ? join(dir, apart.subfolder) : dir;
  if (lookup.dir) return { dir: placeIn(lookup.dir), tool, warnings: [] };

  const places = USUAL_FOLDERS.map((folder) => placeIn(join(lookup.root, folder)));
  const taken = takenFolders(lookup).filter(({ dir }) => places.includes(dir));
  const warnings = taken.map(({ dir, database }) => ({
    message: `The migrations in ${dir} are not read.`,
    why: `That folder is the migrations.dir of "${database}", and so is for that database alone.`,
    fix: "To share it, name it in this database's migrations.dir too, or in the top-level one.",
  }));
  const dir = FIRST_FOLDERS.map((folder) => placeIn(join(lookup.root, folder))).find(
    (place) => !ownerOfFolder(lookup, place),
  );
  if (dir) return { dir, tool, warnings };
  throw new StudioError({
    code: "not_found",
    message: "No migrations folder was found.",
    why: "Each of the usual folders is another database's.",
    fix: "Give this database a migrations.dir too.",
  });
}
