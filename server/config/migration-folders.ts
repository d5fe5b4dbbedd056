// Which migrations folder each database gets, from the config and from --dir.

import { resolve } from "node:path";
import { DIALECT_NAMES, type DialectName } from "../../contracts/dialects";
import type { DatabaseSettings } from "../../contracts/engine";
import type { ErrorBody } from "../../contracts/errors";
import type { OwnFolder } from "../../contracts/project";
import { engineFor, isSupportedUrl } from "../runtime/engines";
import type { FolderEntries } from "./config-schema";
import { configWarning } from "./config-warning";
import { defaultDatabaseName } from "./database-settings";

export interface FolderChoices {
  root: string;
  /** The config's top-level `migrations.dir`. */
  dir: string | undefined;
  entries: FolderEntries;
  /** --dir, as an absolute path. */
  dirFlag: string | undefined;
  /** --db, when it is a name. */
  name: string | undefined;
  /** --db, when it is a URL. */
  url: string | undefined;
}

export interface Folders {
  /** For the databases that have none of their own. */
  dir: string | undefined;
  databases: DatabaseSettings[];
  ownFolders: OwnFolder[];
  folderSharers: DialectName[];
  warnings: ErrorBody[];
}

function dialectOf(url: string | undefined): DialectName | undefined {
  return url && isSupportedUrl(url) ? engineFor(url).dialect : undefined;
}

/** A database whose URL is not set could be of any dialect. */
function folderSharersIn({ entries }: FolderChoices): DialectName[] {
  return Object.values(entries)
    .filter(({ migrations }) => !migrations?.dir)
    .flatMap(({ url }) => dialectOf(url) ?? DIALECT_NAMES);
}

function ownFoldersIn({ root, entries }: FolderChoices): OwnFolder[] {
  return Object.entries(entries).flatMap(([database, { url, migrations }]) => {
    if (!migrations?.dir) return [];
    return [{ database, dir: resolve(root, migrations.dir), dialect: dialectOf(url) }];
  });
}

/** A URL in place of a name must not get the migrations of another database than its own. */
function entryNameOf(
  { name }: DatabaseSettings,
  { entries, url }: FolderChoices,
): string | undefined {
  if (url === undefined) return name;
  return Object.entries(entries).find(
    ([, entry]) => entry.url === url || entry.directUrl === url,
  )?.[0];
}

const IDLE_FLAG = configWarning(
  "--dir has no effect.",
  "Every database has a migrations.dir of its own.",
  "Add --db NAME to say whose folder it replaces.",
);

/**
 * --dir replaces the folder of the database that the command is about: its own if it has one, or
 * else the project's. It never replaces another database's own folder.
 */
export function assignFolders(databases: DatabaseSettings[], choices: FolderChoices): Folders {
  const { root, dirFlag } = choices;
  const ownFolders = ownFoldersIn(choices);
  const ownFolderOf = (settings: DatabaseSettings): OwnFolder | undefined =>
    ownFolders.find(({ database }) => database === entryNameOf(settings, choices));

  const chosenName = choices.name ?? defaultDatabaseName(databases.map(({ name }) => name));
  const chosen = databases.find(({ name }) => name === chosenName);
  const replaced = chosen && ownFolderOf(chosen);
  if (dirFlag && replaced) replaced.dir = dirFlag;
  const projectFlag = replaced ? undefined : dirFlag;
  const isFlagIdle = projectFlag && databases.length > 0 && databases.every(ownFolderOf);
  return {
    dir: projectFlag ?? (choices.dir && resolve(root, choices.dir)),
    databases: databases.map((settings) => {
      const dir = ownFolderOf(settings)?.dir;
      return dir ? { ...settings, migrations: { dir } } : settings;
    }),
    ownFolders,
    folderSharers: folderSharersIn(choices),
    warnings: isFlagIdle ? [IDLE_FLAG] : [],
  };
}
