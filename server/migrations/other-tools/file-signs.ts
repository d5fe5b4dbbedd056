import { existsSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { type DialectName, isSqlDialect } from "../../../contracts/dialects";
import type { MigrationSource } from "../../../contracts/migrations";
import { decodeLeniently, readOptionalFile } from "../../base/text-file";
import { undoIdsAmong, versionOf } from "../sources/file-names";
import { listFolder, untilChanged } from "../sources/migration-files";
import { upHalfOf } from "../sources/up-half";
import { TOOLS, toolsFor } from "../tools/list";
import type { MigrationTool } from "../tools/tool";

/** What a project's files say about who owns its migrations. */
export interface FileSigns {
  /** The tool that they belong to, and the file that shows it. */
  owner?: { tool: MigrationTool; file: string } | undefined;
  /** Files that are steps of the history, and that the studio cannot run. */
  unrunnable: string[];
  /** SQL files that the history leaves out. They may be archives or seeds. */
  unread: string[];
}

export interface Search {
  root: string;
  dialect: DialectName;
  /** The folder is one database's own, so a config in the root may be about another history. */
  isOwn: boolean;
  ignore: string[];
}

const SQL_FILE = /\.(sql|psql|pgsql)$/i;
const CODE_FILE = /\.([cm]?[jt]s|py|rb|go|php|exs|java|kt|cs|rs|sh|xml|ya?ml)$/i;
const NO_MIGRATION = /\.(d|test|spec)\.[cm]?[jt]s$|_test\.go$/;
const SCRIPT_EXTENSIONS = ["js", "ts", "cjs", "mjs", "cts", "mts"];
const MAX_DEPTH = 3;
const MAX_FILES = 5000;
const SAMPLED_CHARACTERS = 4000;

/** Paths relative to the folder, joined by "/". */
function pathsIn(dir: string, ignore: string[]): string[] {
  const paths: string[] = [];
  const queue = [""];
  for (const prefix of queue) {
    const { files, folders } = listFolder(join(dir, prefix));
    const wanted = (names: string[]): string[] =>
      names
        .map((name) => prefix + name)
        .filter((path) => !ignore.includes(path) && !path.endsWith("node_modules"));
    for (const path of wanted(files)) paths.push(path);
    if (paths.length > MAX_FILES) break;
    if (prefix.split("/").length < MAX_DEPTH)
      for (const folder of wanted(folders)) queue.push(`${folder}/`);
  }
  return paths;
}

function toolByText(file: string): MigrationTool | undefined {
  return untilChanged(file, () => {
    const text = decodeLeniently(readOptionalFile(file, "invalid_migrations") ?? new Uint8Array());
    const start = text.slice(0, SAMPLED_CHARACTERS);
    if (!SQL_FILE.test(file)) return TOOLS.find((tool) => tool.text?.test(start));
    // A comment in SQL may mention any tool, so only markers count.
    return upHalfOf(file, text, TOOLS).tool ?? TOOLS.find((tool) => tool.sqlText?.test(start));
  });
}

function toolOf(dir: string, path: string): MigrationTool | undefined {
  const hasText = SQL_FILE.test(path) || CODE_FILE.test(path);
  return (
    (hasText ? toolByText(join(dir, path)) : undefined) ??
    TOOLS.find((tool) => tool.path?.test(path))
  );
}

function configOf(root: string, { configs = [] }: MigrationTool): string | undefined {
  return configs
    .flatMap((name) =>
      name.endsWith("*") ? SCRIPT_EXTENSIONS.map((ending) => name.slice(0, -1) + ending) : name,
    )
    .map((name) => join(root, name))
    .find((file) => existsSync(file));
}

/**
 * Numbered like a migration, by its own name or by that of its folder. MikroORM puts a word before
 * the number.
 */
function isNumbered(path: string): boolean {
  const [first = "", ...rest] = path.split("/");
  const isStep = rest.length === 0 || /^(up|migration|index)\.\w+$/.test(rest.join("/"));
  return isStep && versionOf(first.replace(/^Migration(?=\d)/, "")) !== undefined;
}

/**
 * The paths that could be migrations, less the source's own files, their undos, and what stands in
 * their folders.
 */
function strangersIn(dir: string, paths: string[], own: Set<string>): string[] {
  const nameOf = (path: string): string => path.replace(/^.*\/|\.\w+$/g, "");
  const undos = undoIdsAmong(paths.map(nameOf));
  const ownFolders = new Set(
    [...own].map((file) => join(file, "..")).filter((folder) => folder !== dir),
  );
  return paths.filter((path) => {
    const isScript = (SQL_FILE.test(path) || CODE_FILE.test(path)) && !NO_MIGRATION.test(path);
    return (
      isScript &&
      !own.has(join(dir, path)) &&
      !undos.has(nameOf(path)) &&
      !ownFolders.has(join(dir, path, ".."))
    );
  });
}

/** Sorts the scripts that the history leaves out into steps that cannot be run, and the rest. */
function leftOutIn(dir: string, paths: string[], own: Set<string>, search: Search): FileSigns {
  const tools = toolsFor(search.dialect, search.ignore);
  const signs: FileSigns = { unrunnable: [], unread: [] };
  for (const path of strangersIn(dir, paths, own)) {
    const tool = toolOf(dir, path);
    const isSql = SQL_FILE.test(path);
    const isRelevant = tool ? tools.includes(tool) : !isSql || isSqlDialect(search.dialect);
    if (!isRelevant) continue;
    // A helper beside the migrations may import the tool too, so only a folder with no migrations
    // goes by that.
    const isToolsStep = tool && (own.size === 0 || tool.path?.test(path));
    if (isNumbered(path) || isToolsStep) signs.unrunnable.push(join(dir, path));
    else if (isSql) signs.unread.push(join(dir, path));
  }
  return signs;
}

function signsIn(dir: string, own: Set<string>, search: Search): FileSigns {
  const tools = toolsFor(search.dialect, search.ignore);
  const paths = pathsIn(dir, search.ignore);
  const signs = leftOutIn(dir, paths, own, search);
  const steps = new Set([...own, ...signs.unrunnable]);
  for (const path of paths) {
    const file = join(dir, path);
    const tool = steps.has(file)
      ? toolOf(dir, path)
      : tools.find((other) => other.path?.test(path));
    if (tool && tools.includes(tool)) return { ...signs, owner: { tool, file } };
  }
  return signs;
}

/** With `dir`, only a tool whose default folder that is. */
function ownerByConfig({ root, dialect, ignore }: Search, dir?: string): FileSigns["owner"] {
  const folder = dir && relative(root, dir).replaceAll(sep, "/");
  for (const tool of toolsFor(dialect, ignore)) {
    const file =
      folder === undefined || tool.folders?.includes(folder) ? configOf(root, tool) : undefined;
    if (file) return { tool, file };
  }
  return undefined;
}

/** What stands in a source's own folder beside its migrations. */
export function signsBeside({ dir, migrations }: MigrationSource, search: Search): FileSigns {
  const signs = signsIn(dir, new Set(migrations.map(({ file }) => file)), search);
  return { ...signs, owner: signs.owner ?? ownerByConfig(search, dir) };
}

/**
 * For a project in which the studio found no migrations. It looks in `folders`, and at every tool's
 * config.
 */
export function signsInProject(folders: string[], search: Search): FileSigns {
  const found = folders.map((dir) => signsIn(dir, new Set(), search));
  const signs = found.find(({ owner, unrunnable }) => owner || unrunnable.length > 0) ?? found[0];
  const owner = signs?.owner ?? ownerByConfig(search, search.isOwn ? folders[0] : undefined);
  return { unrunnable: [], unread: [], ...signs, owner };
}
