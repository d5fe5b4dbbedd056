// Works out, from a project's files alone, what its throwaway databases are made of.

import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join, relative } from "node:path";
import { DIALECT_NAMES, type DialectName } from "../../contracts/dialects";
import type { DatabaseSettings } from "../../contracts/engine";
import type { Project } from "../../contracts/project";
import type { Env } from "../../contracts/settings";
import { isStudioError, messageOf, StudioError } from "../base/errors";
import { defaultDatabaseName } from "../config/database-settings";
import { whichDatabaseError } from "../config/discovery/choices";
import { loadProject } from "../config/project";
import { toolEnvironment } from "../config/tool-environment";
import { type FoundSource, requireSource, sourceOrEmpty } from "../migrations/sources/find-source";
import { type Lookup, lookupIn } from "../migrations/sources/lookup";
import { sha256 } from "../migrations/sources/migration-files";
import { hashWithHelpers, withHelpers } from "../migrations/tools/code/source-files";
import { engineFor } from "../runtime/engines";
import type { Order } from "./protocol";
import { type RealDatabases, realDatabases } from "./variables";

export interface Recipe {
  dialect: DialectName;
  scheme: string | undefined;
  /** Of the migrations, with all that decides how they run. */
  hash: string;
  seedHash: string | undefined;
  /** The files and folders whose change may change the recipe. */
  watched: string[];
  real: RealDatabases;
}

export interface History {
  project: Project;
  lookup: Lookup;
  source: FoundSource;
  /** The project's own database, which is never opened. */
  settings: DatabaseSettings;
}

/** For configs that do not load without DATABASE_URL. Nothing connects to them. */
const PLACEHOLDERS: Record<DialectName | "mariadb", string> = {
  postgresql: "postgresql://none@placeholder.invalid/none",
  mysql: "mysql://none@placeholder.invalid/none",
  mariadb: "mariadb://none@placeholder.invalid/none",
  sqlite: "file:placeholder.db",
  mongodb: "mongodb://placeholder.invalid/none",
};

const SETTINGS_FILE =
  /config|^knexfile|^\.env|^\.sequelizerc|^package(-lock)?\.json$|\.(toml|conf)$/;
const MAX_WATCHED = 20_000;

function chosenIn(project: Project, { db }: Order): DatabaseSettings | undefined {
  const names = project.databases.map(({ name }) => name);
  const name = db && names.includes(db) ? db : defaultDatabaseName(names);
  const isUnknown = db !== undefined && name !== db && !/[:/\\.]/.test(db);
  if (names.length === 0 && project.offers?.length) throw whichDatabaseError(project);
  if (isUnknown || (names.length > 0 && !name))
    throw new StudioError({
      code: "usage",
      message: db ? `There is no database named "${db}".` : "Say which database.",
      why: `The project has these: ${names.join(", ") || "none"}.`,
      fix: "Name one with the db option, or with --db.",
    });
  return project.databases.find((settings) => settings.name === name);
}

/** A project with no migrations gets an empty database only if it asks for an engine or a seed. */
function sourceFor(lookup: Lookup, { engine, seedFile, seedKey }: Order): Promise<FoundSource> {
  if (engine || seedFile || seedKey) return sourceOrEmpty(lookup);
  return requireSource(lookup).catch((error: unknown) => {
    if (!isStudioError(error, "not_found") || lookup.dir) throw error;
    const fix = `${error.body.fix} For an empty database, name an engine, as in --engine postgresql.`;
    throw new StudioError({ ...error.body, fix });
  });
}

async function historyOf(
  project: Project,
  settings: DatabaseSettings,
  order: Order,
): Promise<History> {
  const ownDir = settings.migrations === "none" ? undefined : settings.migrations?.dir;
  const usual = lookupIn(project, engineFor(settings.url).dialect, ownDir);
  const lookup = { ...usual, root: settings.packageDir ?? usual.root };
  const source = await sourceFor(lookup, order);
  // A config that does not load must not pass for a project with no migrations.
  const [doubt] = source.migrations.length === 0 ? (source.warnings ?? []) : [];
  if (doubt) throw new StudioError({ ...doubt, code: "invalid_config" });
  return { project, lookup, settings, source };
}

/** A config reads `process.env`, so each attempt starts it afresh. */
function load({ cwd, config, db, dir }: Order, variables: Env): Promise<Project> {
  for (const name of Object.keys(process.env)) delete process.env[name];
  for (const [name, value] of Object.entries(variables)) if (value) process.env[name] = value;
  return loadProject({ cwd, config, db, dir, env: process.env });
}

async function historyWith(order: Order, env: Env): Promise<History | undefined> {
  const project = await load(order, env);
  const settings = chosenIn(project, order);
  return settings && historyOf(project, settings, order);
}

/** It says only that this engine is the wrong guess, or that there is nothing to read. */
function isMiss(error: unknown): boolean {
  return isStudioError(error, "not_found") || /are for another database/.test(messageOf(error));
}

/** Where nothing names a database, the engine is the first that can read the migrations. */
async function historyByTrial(order: Order, env: Env): Promise<History> {
  let empty: History | undefined;
  const failures: unknown[] = [];
  for (const engine of order.engine ? [order.engine] : DIALECT_NAMES) {
    const variables = { ...env, DATABASE_URL: PLACEHOLDERS[engine] };
    const history = await historyWith(order, variables).catch((error) => void failures.push(error));
    if (history?.source.migrations.length) return history;
    empty ??= history;
  }
  const fault = failures.find((error) => !isMiss(error));
  if (empty && !fault) return empty;
  throw fault ?? failures[0];
}

function assertEngine(history: History, { engine }: Order): History {
  const { dialect } = history.lookup;
  if (!engine || engineFor(PLACEHOLDERS[engine]).dialect === dialect) return history;
  throw new StudioError({
    code: "invalid_config",
    message: `The project's database is not ${engine}.`,
    why: `Its config gives it a ${dialect} URL.`,
    fix: "Leave out the engine, or name another database of the config.",
  });
}

export async function findHistory(order: Order): Promise<History> {
  const env = { ...process.env };
  if (order.engine) return assertEngine(await historyByTrial(order, env), order);
  // Test runners set NODE_ENV, and a tool's config may have no settings under that name.
  const attempts = env.NODE_ENV === "test" ? [env, { ...env, NODE_ENV: undefined }] : [env];
  for (const variables of attempts) {
    const history = await historyWith(order, variables).catch((error: unknown) => {
      const mayLackUrl = isStudioError(error, "invalid_config") && !process.env.DATABASE_URL;
      if (!mayLackUrl && variables === attempts.at(-1)) throw error;
    });
    if (history) return history;
  }
  return historyByTrial(order, attempts.at(-1) ?? env);
}

function entriesUnder(dir: string): string[] {
  if (!existsSync(dir)) return [];
  const names = readdirSync(dir, { recursive: true, encoding: "utf8" });
  const own = names.filter(
    (name) => !/(^|[/\\])(node_modules|\.git)\b|\.(db|sqlite3?)(-\w+)?$/.test(name),
  );
  return own.slice(0, MAX_WATCHED).map((name) => join(dir, name));
}

function settingsFilesIn(folder: string): string[] {
  const names = readdirSync(folder).filter((name) => SETTINGS_FILE.test(name));
  return [...names, ".env", "node_modules/.package-lock.json"].map((name) => join(folder, name));
}

const isFile = (path: string): boolean =>
  statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;

function seedFilesOf({ seedFile }: Order, root: string): string[] {
  if (!seedFile) return [];
  if (isFile(seedFile)) return [...withHelpers([seedFile], root).keys()];
  throw new StudioError({
    code: "not_found",
    message: `The seed ${seedFile} ${existsSync(seedFile) ? "is not a file" : "does not exist"}.`,
    why: "A relative path starts in the current folder.",
    fix: "Give the path of a SQL file or a script.",
  });
}

export function recipeOf({ project, lookup, source, settings }: History, order: Order): Recipe {
  const { dialect, root } = lookup;
  const { migrations, kind, ledger, dir } = source;
  const code = migrations.filter((script) => script.code).map(({ file }) => file);
  const helpers = code.flatMap((file) => [...withHelpers([file], root).keys()]);
  const seedFiles = seedFilesOf(order, root);
  const scheme = order.engine ?? /^\w+/.exec(settings.url)?.[0].toLowerCase();
  const content = [
    [dialect, scheme === "mariadb", order.postgres, kind, ledger, relative(root, dir)],
    [order.to ?? null, order.to && source.refs.list()],
    migrations.map(({ id, file, sql, code }) => [id, sha256(sql), code?.hashOfHelpers(file)]),
  ];
  const watched = [
    ...[dir, ...entriesUnder(dir), ...helpers, ...seedFiles],
    ...migrations.flatMap(({ file }) => [file, join(file, "..")]),
    ...[project.root, root].flatMap(settingsFilesIn),
    ...(order.config ? [order.config] : []),
  ];
  const urls = [settings, ...project.databases].flatMap(({ url, directUrl }) => [
    url,
    directUrl ?? url,
  ]);
  const seedBytes = order.seedFile && readFileSync(order.seedFile, "base64");
  return {
    dialect,
    scheme,
    hash: sha256(JSON.stringify(content)),
    seedHash:
      seedBytes === undefined ? undefined : sha256(seedBytes + hashWithHelpers(seedFiles, root)),
    watched: [...new Set(watched)],
    real: realDatabases(dialect, toolEnvironment(root).variables, urls),
  };
}
