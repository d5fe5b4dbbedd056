import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { DatabaseSettings } from "../../contracts/engine";
import type { ErrorBody } from "../../contracts/errors";
import type { Choice } from "../../contracts/found-in";
import type { Project } from "../../contracts/project";
import type { Env } from "../../contracts/settings";
import { isStudioError } from "../base/errors";
import { anchoredUrl, asUrl, checkSideUrl, isSupportedUrl } from "../runtime/engines";
import { unknownChecks } from "./check-names";
import { findConfigFile, loadConfigFile, repeatedKeys, unreadConfigFiles } from "./config-file";
import type { ValidConfig } from "./config-schema";
import { configWarning } from "./config-warning";
import { bareDatabase, checkedDatabase, DEFAULT_NAME, from } from "./database-settings";
import { choiceOf } from "./discovery/choices";
import { type Discovery, discover, discoverPackage, withOfferOpened } from "./discovery/discover";
import { databasesInVariables } from "./discovery/from-variables";
import { type Place, widerEnvironment } from "./discovery/search-folder";
import { workspaceOf } from "./discovery/workspace";
import { envFilesIn, readEnvFiles } from "./env-files";
import { assignFolders } from "./migration-folders";
import { settingsFrom } from "./settings";
import { rememberEnvironment } from "./tool-environment";
import { checkVariables } from "./variables";

export { bareDatabase };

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
  /** Asks a person which of several databases to open. It gives that one's name. */
  choose?: ((offers: Choice[]) => Promise<string | undefined>) | undefined;
}

const PROTECTIVE_KEYS = [
  "readOnly",
  "protected",
  "approveAboveRows",
  "readOnlyUrl",
  "masked",
  "maskedUrl",
  "auditReads",
] as const;

type ConfigEntry = NonNullable<ValidConfig["databases"]>[string];

/** Or like the path of a file: anything but the name of a database. */
export function looksLikeUrl(text: string): boolean {
  return /[=@/\\]/.test(text) || isSupportedUrl(text);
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
  if (entry.approveAboveRows !== undefined && !entry.protected)
    warnings.push(
      configWarning(
        `databases.${name}.approveAboveRows has no effect.`,
        "It is for a protected database.",
        "Set protected: true, or remove the key.",
      ),
    );
  const { readOnly = false, protected: isProtected = false, pool = {} } = entry;
  const settings = { ...entry, name, root, readOnly, protected: isProtected, pool, warnings };
  return checkedDatabase(settings, env, (key) => `databases.${name}.${key}`);
}

function databaseAt(url: string, env: Env, root: string): DatabaseSettings {
  // DIRECT_URL belongs to DATABASE_URL. Paired with another URL it would migrate the wrong
  // database.
  const directUrl = url === env.DIRECT_URL ? url : undefined;
  const settings = { ...bareDatabase(DEFAULT_NAME, url, root), directUrl };
  return checkedDatabase(foundAt(settings, null, "the command line"), env, () => "Database URL");
}

function foundAt(settings: DatabaseSettings, file: string | null, key: string): DatabaseSettings {
  return { ...settings, foundIn: { tool: null, file, key, environment: null, envFile: null } };
}

async function resolveDatabases(
  place: Place,
  config: ValidConfig,
  configFile: string | undefined,
  { db, cwd, choose }: ProjectOptions,
): Promise<Discovery> {
  const { folder: root, own } = place;
  const env = own.variables;
  if (db && looksLikeUrl(db)) {
    const databases =
      db === env.DATABASE_URL
        ? databasesInVariables(own, root).slice(0, 1)
        : [databaseAt(anchoredUrl(db, cwd), env, root)];
    const found = configFile ? { warnings: [] } : await discoverPackage(place, db);
    return { ...found, databases, offers: [] };
  }
  const databases = Object.entries(config.databases ?? {}).map(([name, entry]) =>
    foundAt(databaseFromConfig(name, entry, env, root), configFile ?? null, `databases.${name}`),
  );
  if (databases.length > 0) return { databases, offers: [], warnings: [] };

  const found = await discover(place, db);
  if (db || found.databases.length > 0 || found.offers.length === 0) return found;
  return withOfferOpened(found, await choose?.(found.offers.map((offer) => choiceOf(offer, root))));
}

/**
 * Most commands need neither database, so a URL that cannot be used is a warning here, and refused
 * when it is needed.
 */
function checkSideDatabase(variable: string, env: Env, root: string): ErrorBody[] {
  const url = env[variable];
  const isShadow = variable === "SHADOW_DATABASE_URL";
  try {
    return url
      ? checkSideUrl(url, root, env, isShadow).map((warning) => from(variable, warning))
      : [];
  } catch (error) {
    if (!isStudioError(error)) throw error;
    return [from(variable, error.body)];
  }
}

/** `--db app.db` could be a name too, and a name in the config wins. */
function namesFile(db: string, cwd: string, config: ValidConfig): boolean {
  return db.includes(".") && !config.databases?.[db] && asUrl(db, cwd) !== db;
}

async function loadWithFile(name: string, options: ProjectOptions): Promise<Project> {
  const project = await loadProject({ ...options, db: asUrl(name, options.cwd) });
  return { ...project, databases: project.databases.map((settings) => ({ ...settings, name })) };
}

export async function loadProject(given: ProjectOptions): Promise<Project> {
  const { cwd, env, db } = given;
  const url = db && looksLikeUrl(db) ? asUrl(db, cwd) : undefined;
  const options = { ...given, db: url ?? db };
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
  const place = { folder: root, own: { variables: env, origins }, workspace: workspaceOf(root) };
  rememberEnvironment(root, widerEnvironment(place));

  const configFile = explicitConfig || findConfigFile(root);
  const config = configFile
    ? await loadConfigFile(configFile, { skipDatabases: url !== undefined })
    : { folders: {} };
  if (db && !url && namesFile(db, cwd, config)) return loadWithFile(db, options);
  const settings = settingsFrom(config, env);
  const found = await resolveDatabases(place, config, configFile, options);
  warnings.push(
    ...found.warnings,
    ...(configFile ? repeatedKeys(configFile) : []),
    ...unknownChecks(settings.health.ignore),
    ...checkVariables(env),
    // Its relative paths start at the current folder.
    ...checkSideDatabase("SHADOW_DATABASE_URL", env, cwd),
    ...checkSideDatabase("STUDIO_STATE_URL", env, root),
  );
  const folders = assignFolders(found.databases, {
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
    offers: found.offers,
    packageDir: found.packageDir,
    ownFolders: folders.ownFolders,
    folderSharers: folders.folderSharers,
    migrations: { ...settings.migrations, dir: folders.dir },
  };
}
