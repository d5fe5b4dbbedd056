import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { checkUrl } from "../databases/engines";
import type { DatabaseSettings } from "../databases/types";
import { isStudioError, StudioError } from "../errors";
import { findConfigFile, loadConfigFile } from "./config-file";
import type { ValidConfig } from "./config-schema";
import { type Env, readEnvFiles } from "./env-files";
import { type Settings, settingsFrom } from "./settings";
import { readDrizzleConfig } from "./tool-configs";

export interface Project extends Settings {
  root: string;
  databases: DatabaseSettings[];
}

export interface ProjectOptions {
  cwd: string;
  /** Receives the variables of the project's `.env` files, since its config reads `process.env`. */
  env: Env;
  config?: string | undefined;
  /** A database's name in the config, or a URL. */
  db?: string | undefined;
  dir?: string | undefined;
  /** Read no files and find no databases. */
  empty?: boolean;
}

const DEFAULT_NAME = "default";
const PG_VARIABLES = ["PGHOST", "PGHOSTADDR", "PGDATABASE"];

export function looksLikeUrl(text: string): boolean {
  return /:\/\/|[=@]/.test(text);
}

/** The nearest folder that looks like a project, so that commands work from its subfolders. */
function findRoot(cwd: string): string {
  for (let folder = cwd; ; folder = dirname(folder)) {
    const marks = [".env", ".env.local", "migrations", "package.json", ".git"];
    if (findConfigFile(folder) || marks.some((mark) => existsSync(join(folder, mark)))) {
      // A stray `.env` in a parent that is no project, such as the home folder, must not be picked up.
      const isProject = findConfigFile(folder) || existsSync(join(folder, "package.json"));
      return isProject ? folder : cwd;
    }
    if (dirname(folder) === folder) return cwd;
  }
}

/** Checks a URL now, so that the error can name where it came from. */
function checked(url: string, origin: string, root: string): string {
  try {
    checkUrl(url, root);
    return url;
  } catch (error) {
    if (!isStudioError(error)) throw error;
    throw new StudioError({ ...error.body, message: `${origin}: ${error.body.message}` });
  }
}

export function bareDatabase(name: string, url: string, root: string): DatabaseSettings {
  return { name, url, root, readOnly: false, protected: false, pool: {} };
}

function databaseFromEnv(env: Env, root: string): DatabaseSettings[] {
  const url = env.DATABASE_URL || (PG_VARIABLES.some((name) => env[name]) ? "postgresql://" : undefined);
  // Beside DATABASE_URL it is a second database.
  const documents =
    env.MONGODB_URI && env.MONGODB_URI !== url
      ? [bareDatabase(url ? "mongodb" : DEFAULT_NAME, checked(env.MONGODB_URI, "MONGODB_URI", root), root)]
      : [];
  if (!url) return documents;
  const directUrl = env.DIRECT_URL ? checked(env.DIRECT_URL, "DIRECT_URL", root) : undefined;
  const poolerUrl = env.PGBOUNCER_URL ? checked(env.PGBOUNCER_URL, "PGBOUNCER_URL", root) : undefined;
  const origin = env.DATABASE_URL ? "DATABASE_URL" : "PG* variables";
  return [{ ...bareDatabase(DEFAULT_NAME, checked(url, origin, root), root), directUrl, poolerUrl }, ...documents];
}

/** A last resort, so a Drizzle config that does not load or names another kind of database is passed over. */
async function databaseFromDrizzle(root: string): Promise<DatabaseSettings[]> {
  try {
    const url = (await readDrizzleConfig(root))?.dbCredentials?.url;
    return url ? [bareDatabase(DEFAULT_NAME, checked(url, "dbCredentials.url", root), root)] : [];
  } catch {
    return [];
  }
}

function resolveDatabases(config: ValidConfig, url: string | undefined, env: Env, root: string): DatabaseSettings[] {
  // DIRECT_URL belongs to DATABASE_URL. Paired with another URL it would migrate the wrong database.
  if (url && url !== env.DATABASE_URL) return [bareDatabase(DEFAULT_NAME, checked(url, "Database URL", root), root)];
  const entries = Object.entries(config.databases ?? {});
  if (entries.length === 0) return databaseFromEnv(env, root).slice(0, url ? 1 : undefined);
  return entries.map(([name, entry]) => ({
    ...bareDatabase(name, checked(entry.url, `databases.${name}.url`, root), root),
    directUrl: entry.directUrl && checked(entry.directUrl, `databases.${name}.directUrl`, root),
    readOnlyUrl: entry.readOnlyUrl && checked(entry.readOnlyUrl, `databases.${name}.readOnlyUrl`, root),
    poolerUrl: entry.poolerUrl && checked(entry.poolerUrl, `databases.${name}.poolerUrl`, root),
    scrape: entry.scrape,
    collections: entry.collections,
    ref: entry.ref,
    readOnly: entry.readOnly ?? false,
    protected: entry.protected ?? false,
    pool: entry.pool ?? {},
  }));
}

export async function loadProject(options: ProjectOptions): Promise<Project> {
  const { cwd, env } = options;
  if (options.empty) return { root: cwd, databases: [], ...settingsFrom({}, env) };
  const explicitConfig = options.config && resolve(cwd, options.config);
  const root = explicitConfig ? dirname(explicitConfig) : findRoot(cwd);
  for (const folder of new Set([cwd, root])) Object.assign(env, readEnvFiles(folder, env));

  const url = options.db && looksLikeUrl(options.db) ? options.db : undefined;
  const configFile = explicitConfig || findConfigFile(root);
  const config = configFile ? await loadConfigFile(configFile, { skipDatabases: url !== undefined }) : {};
  const settings = settingsFrom(config, env);
  const { dir } = settings.migrations;
  const databases = resolveDatabases(config, url, env, root);
  return {
    ...settings,
    root,
    databases: databases.length ? databases : await databaseFromDrizzle(root),
    migrations: { ...settings.migrations, dir: options.dir ? resolve(cwd, options.dir) : dir && resolve(root, dir) },
  };
}
