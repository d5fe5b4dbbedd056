import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { DatabaseSettings } from "../../contracts/engine";
import type { ErrorBody } from "../../contracts/errors";
import type { Project } from "../../contracts/project";
import type { Env } from "../../contracts/settings";
import { isStudioError } from "../base/errors";
import { SUPPORTED_TOOLS } from "../migrations/tools/list";
import { checkSideUrl, isSupportedUrl } from "../runtime/engines";
import { unknownChecks } from "./check-names";
import { findConfigFile, loadConfigFile, repeatedKeys, unreadConfigFiles } from "./config-file";
import type { ValidConfig } from "./config-schema";
import { configWarning } from "./config-warning";
import { checkedDatabase, DEFAULT_NAME, from, type UrlKey } from "./database-settings";
import { envFilesIn, readEnvFiles } from "./env-files";
import { assignFolders } from "./migration-folders";
import { settingsFrom } from "./settings";
import { rememberEnvironment } from "./tool-environment";
import { checkVariables } from "./variables";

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

const PG_VARIABLES = ["PGHOST", "PGHOSTADDR", "PGDATABASE", "PGSERVICE"];
const URL_VARIABLES: Partial<Record<UrlKey, string>> = {
  directUrl: "DIRECT_URL",
  poolerUrl: "PGBOUNCER_URL",
};
const PROTECTIVE_KEYS = ["readOnly", "protected", "readOnlyUrl"] as const;

type ConfigEntry = NonNullable<ValidConfig["databases"]>[string];

export function looksLikeUrl(text: string): boolean {
  return /:\/\/|[=@]/.test(text);
}

/** The nearest folder that looks like a project, so that commands work from its subfolders. */
function findRoot(cwd: string): string {
  for (let folder = cwd; ; folder = dirname(folder)) {
    const marks = [".env", ".env.local", "migrations", "package.json", ".git"];
    if (findConfigFile(folder) || marks.some((mark) => existsSync(join(folder, mark)))) {
      // A stray `.env` in a parent that is no project, such as the home folder, must not be picked
      // up.
      const isProject = findConfigFile(folder) || existsSync(join(folder, "package.json"));
      return isProject ? folder : cwd;
    }
    if (dirname(folder) === folder) return cwd;
  }
}

export function bareDatabase(name: string, url: string, root: string): DatabaseSettings {
  return { name, url, root, readOnly: false, protected: false, pool: {} };
}

function databaseFromEnv(env: Env, root: string): DatabaseSettings[] {
  const url =
    env.DATABASE_URL || (PG_VARIABLES.some((name) => env[name]) ? "postgresql://" : undefined);
  const databases: DatabaseSettings[] = [];
  if (url) {
    const urls = {
      directUrl: env.DIRECT_URL || undefined,
      poolerUrl: env.PGBOUNCER_URL || undefined,
    };
    const origin = env.DATABASE_URL ? "DATABASE_URL" : "PG* variables";
    const settings = { ...bareDatabase(DEFAULT_NAME, url, root), ...urls };
    databases.push(checkedDatabase(settings, env, (key) => URL_VARIABLES[key] ?? origin));
  }
  if (env.MONGODB_URI && env.MONGODB_URI !== url) {
    // Beside DATABASE_URL it is a second database.
    const settings = bareDatabase(url ? "mongodb" : DEFAULT_NAME, env.MONGODB_URI, root);
    databases.push(checkedDatabase(settings, env, () => "MONGODB_URI"));
  }
  return databases;
}

/**
 * A last resort, so a tool's config that does not load or names another kind of database is passed
 * over.
 */
async function databaseFromTools(env: Env, root: string): Promise<DatabaseSettings[]> {
  for (const { support } of SUPPORTED_TOOLS) {
    const found = await support.configuredDatabase?.(root).catch(() => undefined);
    if (found && isSupportedUrl(found.url))
      return [checkedDatabase(bareDatabase(DEFAULT_NAME, found.url, root), env, () => found.key)];
  }
  return [];
}

function databaseFromConfig(
  name: string,
  entry: ConfigEntry,
  env: Env,
  root: string,
): DatabaseSettings {
  const unset = PROTECTIVE_KEYS.filter((key) => key in entry && entry[key] === undefined);
  const warnings = unset.map((key) =>
    configWarning(
      `databases.${name}.${key} is undefined, and protects nothing.`,
      "If it comes from process.env, that variable is not set.",
      "Set the variable, or remove the key.",
    ),
  );
  const { readOnly = false, protected: isProtected = false, pool = {} } = entry;
  const settings = { ...entry, name, root, readOnly, protected: isProtected, pool, warnings };
  return checkedDatabase(settings, env, (key) => `databases.${name}.${key}`);
}

function resolveDatabases(
  config: ValidConfig,
  url: string | undefined,
  env: Env,
  root: string,
): DatabaseSettings[] {
  if (url && url !== env.DATABASE_URL) {
    // DIRECT_URL belongs to DATABASE_URL. Paired with another URL it would migrate the wrong
    // database.
    const directUrl = url === env.DIRECT_URL ? url : undefined;
    return [
      checkedDatabase(
        { ...bareDatabase(DEFAULT_NAME, url, root), directUrl },
        env,
        () => "Database URL",
      ),
    ];
  }
  const entries = Object.entries(config.databases ?? {});
  if (entries.length === 0) return databaseFromEnv(env, root).slice(0, url ? 1 : undefined);
  return entries.map(([name, entry]) => databaseFromConfig(name, entry, env, root));
}

/**
 * Most commands need neither database, so a URL that cannot be used is a warning here, and refused
 * when it is needed.
 */
function checkSideDatabase(variable: string, env: Env, root: string): ErrorBody[] {
  const url = env[variable];
  try {
    return url ? checkSideUrl(url, root, env).map((warning) => from(variable, warning)) : [];
  } catch (error) {
    if (!isStudioError(error)) throw error;
    return [from(variable, error.body)];
  }
}

export async function loadProject(options: ProjectOptions): Promise<Project> {
  const { cwd, env } = options;
  if (options.empty) return { root: cwd, databases: [], ...settingsFrom({}, env) };
  const explicitConfig = options.config && resolve(cwd, options.config);
  const root = explicitConfig ? dirname(explicitConfig) : findRoot(cwd);
  const warnings = explicitConfig ? [] : unreadConfigFiles(root);
  const origins: Record<string, string> = {};
  for (const folder of new Set([cwd, root])) {
    const files = readEnvFiles(envFilesIn(folder), env);
    Object.assign(origins, files.origins);
    Object.assign(env, files.variables);
    warnings.push(...files.warnings);
  }
  rememberEnvironment(root, { variables: env, origins });

  const url = options.db && looksLikeUrl(options.db) ? options.db : undefined;
  const configFile = explicitConfig || findConfigFile(root);
  const config = configFile
    ? await loadConfigFile(configFile, { skipDatabases: url !== undefined })
    : { folders: {} };
  const settings = settingsFrom(config, env);
  const databases = resolveDatabases(config, url, env, root);
  warnings.push(
    ...(configFile ? repeatedKeys(configFile) : []),
    ...unknownChecks(settings.health.ignore),
    ...checkVariables(env),
    // Its relative paths start at the current folder.
    ...checkSideDatabase("SHADOW_DATABASE_URL", env, cwd),
    ...checkSideDatabase("STUDIO_STATE_URL", env, root),
  );
  const folders = assignFolders(databases.length ? databases : await databaseFromTools(env, root), {
    root,
    dir: settings.migrations.dir,
    entries: config.folders,
    dirFlag: options.dir ? resolve(cwd, options.dir) : undefined,
    name: url ? undefined : options.db,
    url,
  });
  return {
    ...settings,
    root,
    warnings: [...warnings, ...folders.warnings],
    databases: folders.databases,
    ownFolders: folders.ownFolders,
    folderSharers: folders.folderSharers,
    migrations: { ...settings.migrations, dir: folders.dir },
  };
}
