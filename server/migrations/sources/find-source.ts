import { join, relative, sep } from "node:path";
import type { Database } from "../../../contracts/engine";
import type { MigrationSource, Warning } from "../../../contracts/migrations";
import { isStudioError, StudioError } from "../../base/errors";
import { type FileSigns, signsBeside, signsInProject } from "../other-tools/file-signs";
import { guardSource } from "../other-tools/guard";
import { studioHistoryError } from "../other-tools/messages";
import { SUPPORTED_TOOLS, supportedToolsFor, TOOLS, toolsFor } from "../tools/list";
import type { Folder, SupportedTool } from "../tools/tool";
import { withAppliedUploads } from "../uploads/applied";
import { hasStudioHistory, passesForPlain, toolByLedger } from "./by-ledger";
import type { FoundSource } from "./found-source";
import { schemaOnPath } from "./ledger-place";
import { firstLocation, type Location, locate, ownerOfFolder, usualFolders } from "./locate";
import { type Lookup, takenFolders } from "./lookup";

export type { FoundSource };

function folderAt(dir: string, lookup: Lookup): Folder {
  const { project, dialect, isOwn } = lookup;
  // Another database's folder may lie inside this one, and its files are no strays.
  const nested = takenFolders(lookup).map((own) => relative(dir, own.dir).replaceAll(sep, "/"));
  const ignore = [...project.migrations.ignore, ...nested];
  return { dir, root: lookup.root, dialect, isOwn, ignore, tools: TOOLS };
}

/** Where any tool might keep migrations, for a history in which the studio found none. */
function foldersToSearch(lookup: Lookup, first: string): string[] {
  if (lookup.dir) return [lookup.dir];
  const toolFolders = toolsFor(lookup.dialect).flatMap(({ folders = [] }) => folders);
  const folders = [...usualFolders(lookup), ...toolFolders].map((folder) =>
    join(lookup.root, folder),
  );
  return [...new Set([first, ...folders])].filter((dir) => !ownerOfFolder(lookup, dir));
}

function signsAround(
  source: MigrationSource,
  { support: { isPlain } }: SupportedTool,
  folder: Folder,
  lookup: Lookup,
): FileSigns {
  if (source.migrations.length === 0) {
    const signs = signsInProject(foldersToSearch(lookup, source.dir), folder);
    // A project may query through one tool and migrate with another. A config alone does not show
    // that.
    if (isPlain || signs.unrunnable.length > 0) return signs;
  }
  const signs = signsBeside(source, folder);
  // Other tools say themselves which files are migrations, so anything else is only worth a warning.
  return isPlain ? signs : { unrunnable: [], unread: [...signs.unrunnable, ...signs.unread] };
}

async function configWarnings({ root, dir }: Lookup): Promise<Warning[]> {
  if (dir) return [];
  const warnings = SUPPORTED_TOOLS.map(({ support }) => support.configWarnings?.(root) ?? []);
  return (await Promise.all(warnings)).flat();
}

type LedgerPlace = Pick<Folder, "ledgerSchema" | "ledgerTable">;

async function withLedgerOnPath(
  source: FoundSource,
  location: Location,
  lookup: Lookup,
  database: Database,
): Promise<FoundSource> {
  const { tool, ledger, folder } = source;
  if (!tool.support.ledgerFollowsPath || ledger.kind !== "plain" || ledger.schema) return source;
  const ledgerSchema = await schemaOnPath(database, ledger.table);
  if (ledgerSchema === "public") return source;
  return read({ ...location, tool }, lookup, { ledgerTable: folder.ledgerTable, ledgerSchema });
}

async function read(
  location: Location,
  lookup: Lookup,
  place: LedgerPlace = {},
): Promise<FoundSource> {
  const { tool, home } = location;
  const folder = { ...folderAt(location.dir, lookup), home, ...place };
  const source = await tool.support.read(folder);
  const warnings = [
    ...(source.warnings ?? []),
    ...location.warnings,
    ...(await configWarnings(lookup)),
  ];
  const signs = signsAround(source, tool, folder, lookup);
  async function assertInCharge(database: Database, signal?: AbortSignal): Promise<void> {
    if (passesForPlain(tool, folder) && (await hasStudioHistory(database, signal)))
      throw studioHistoryError(tool.name);
  }
  const found: FoundSource = {
    ...guardSource({ ...source, warnings }, signs, folder.ignore, assertInCharge),
    tool,
    folder,
    async asIn(database) {
      const other = await toolByLedger(tool, folder, database);
      const ledgerTable = other.support.ledgerTableIn?.(database.settings.url);
      const isSame = other === tool && ledgerTable === folder.ledgerTable;
      const chosen = isSame
        ? found
        : await read({ ...location, tool: other }, lookup, { ledgerTable });
      const own = await withLedgerOnPath(chosen, location, lookup, database);
      if (home) return own;
      return withAppliedUploads(own, database, (its, dir) =>
        readCopyAs(its, dir, own.dir, lookup, database),
      );
    },
  };
  return found;
}

/** Reads a folder as this tool's, whatever it looks like. */
export function readAs(tool: SupportedTool, dir: string, lookup: Lookup): Promise<FoundSource> {
  return read({ dir, tool, warnings: [] }, lookup);
}

/** Reads a temporary folder as if it were `home`. */
export async function readCopyAs(
  tool: SupportedTool,
  dir: string,
  home: string,
  lookup: Lookup,
  database: Database,
): Promise<FoundSource> {
  return (await read({ dir, home, tool, warnings: [] }, lookup)).asIn(database);
}

function noMigrationsError(database: string): StudioError {
  return new StudioError({
    code: "no_migrations",
    message: `The project's migrations are not for "${database}".`,
    why: "It is another database on the same server, which the config does not list.",
    fix: "To migrate it, add it to the studio's config, with a migrations.dir if it has its own.",
  });
}

/** Reads a history as it is on disk now. Null when it has no folder. */
export async function findSource(lookup: Lookup): Promise<FoundSource | null> {
  if (lookup.noneFor) throw noMigrationsError(lookup.noneFor);
  const location = await locate(lookup);
  return location && read(location, lookup);
}

/** For commands that can do without migrations: a project with none has an empty plain folder. */
export async function sourceOrEmpty(lookup: Lookup): Promise<FoundSource> {
  return (await findSource(lookup)) ?? read(firstLocation(lookup), lookup);
}

function absenceOf(lookup: Lookup): string {
  if (lookup.dir) return `${lookup.dir} holds migrations for another kind of database.`;
  const names = supportedToolsFor(lookup.dialect)
    .filter(({ support }) => support.configuredFolder)
    .map(({ name }) => name);
  const tools = new Intl.ListFormat("en-GB", { type: "disjunction" }).format(names);
  return `${lookup.root} has no ${tools} config for this database, and no migrations for it in: ${usualFolders(lookup).join(", ")}.`;
}

/** Where there is no folder, a ledger in `database` may still tell which tool the project uses. */
export async function requireSource(lookup: Lookup, database?: Database): Promise<FoundSource> {
  const source = await findSource(lookup);
  if (source) return database ? source.asIn(database) : source;
  const empty = await read(firstLocation(lookup), lookup);
  const uploaded = database && (await empty.asIn(database));
  if (uploaded?.migrations.length) return uploaded;
  const failure = database && (await empty.statusOf(database).catch((error: unknown) => error));
  if (isStudioError(failure, "unsupported_tool")) throw failure;
  if (empty.refusal) throw empty.refusal;
  const hints = (empty.warnings ?? []).map(({ message, why }) => `${message} ${why}`);
  throw new StudioError({
    code: "not_found",
    message: "No migrations folder was found.",
    why: [absenceOf(lookup), ...hints].join("\n"),
    fix: 'Start one with "studio migration new NAME", or name the folder with --dir.',
  });
}
