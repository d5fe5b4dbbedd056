// What the tools whose migrations are code have in common. Each tool's module fills in a CodeTool.

import { realpathSync } from "node:fs";
import { basename, dirname, extname, join, relative } from "node:path";
import { z } from "zod";
import type { Code } from "../../../../contracts/code-migrations";
import type { DialectName } from "../../../../contracts/dialects";
import type { ErrorBody } from "../../../../contracts/errors";
import type { LedgerColumn } from "../../../../contracts/migration-target";
import type { MigrationSource, Warning } from "../../../../contracts/migrations";
import type { IndexSuggestion } from "../../../../contracts/statements";
import { StudioError, toErrorBody } from "../../../base/errors";
import { readJsonFile } from "../../../base/json-file";
import { writeFileAtomically } from "../../../base/write-file";
import type { CodeConfig } from "../../../config/tools/reader";
import type { Draft } from "../../drafts/draft-types";
import type { GivenSql } from "../../drafts/given-sql";
import { historyError, otherDialectError } from "../../errors";
import { findTool, type InstalledTool, toolMissing } from "../../installed-tool";
import { ancestrySource, type Migration } from "../../sources/ancestry-source";
import { listFolder } from "../../sources/migration-files";
import type { ByDialect, DraftJob, Folder, ToolSupport } from "../tool";
import type { AdapterName, ToolSetup } from "./child/protocol";
import { definesDown, hashWithHelpers, readSource } from "./source-files";
import { ToolProcess } from "./tool-process";

export interface CodeFile {
  /** As the tool's ledger spells it. */
  id: string;
  file: string;
}

export interface CodeLedger {
  table: string;
  schema: string | undefined;
  definition: string | undefined;
  columns: LedgerColumn[];
  companions: string[];
  lockKey?: string | undefined;
}

/** How the project writes its migrations. */
export interface Style {
  extension: string;
  isEsm: boolean;
  isTypeScript: boolean;
}

export interface CodeTool {
  name: string;
  /** Its name in JSON answers, and that of its module in child/adapters. */
  kind: AdapterName;
  /** The package that runs migrations. */
  package: string;
  readConfig(root: string): Promise<CodeConfig | undefined>;
  /** A setting that the studio cannot follow, if the config has one. */
  unsupportedIn(config: CodeConfig): string | undefined;
  /** The packages through which it can reach such a database, the likeliest first. */
  driversFor(config: CodeConfig, dialect: DialectName): string[];
  /** In the order in which the tool runs them. It runs none of the project's code. */
  list(config: CodeConfig): CodeFile[];
  ledgerOf(config: CodeConfig, dialect: DialectName): CodeLedger;
  /** The names of the config's options that its adapter reads. */
  adapterOptions?: string[];
  /** By default, whether the file defines `down`. */
  hasDown?(source: string, file: string): boolean;
  /** The next migration's file name, without an extension, and its text: empty, or else running `given`. */
  template(
    name: string,
    style: Style,
    history: {
      source: MigrationSource;
      config: CodeConfig;
      given: GivenSql | undefined;
      index: IndexSuggestion | undefined;
    },
  ): { stem: string; text: string; note?: string | undefined };
  /** Of a new file, where the config says. */
  extensionIn?(config: CodeConfig): string | undefined;
}

const USUAL_SCHEMA: ByDialect<string> = { postgresql: "public" };
const TRANSACTIONS: ByDialect<Pick<Code, "commitsSchemaChanges" | "hasOneWriter">> = {
  mysql: { commitsSchemaChanges: true },
  sqlite: { hasOneWriter: true },
};

/** The first of a dialect's drivers is the one to recommend. */
export const DRIVERS: ByDialect<string[]> = {
  postgresql: ["pg"],
  mysql: ["mysql2", "mysql", "mariadb"],
  sqlite: ["better-sqlite3", "sqlite3"],
};

const MANIFEST = z.object({ type: z.string().optional() });
const SCRIPT = /(?<!\.d)\.[cm]?[jt]s$/;

/** The files in the config's folders whose names match, one folder after another. */
export function filesIn({ dirs }: CodeConfig, isWanted: (name: string) => boolean): string[] {
  return dirs.flatMap((dir) =>
    listFolder(dir)
      .files.filter(isWanted)
      .map((name) => join(dir, name)),
  );
}

export const stemOf = (file: string): string => basename(file, extname(file));

/** A folder may hold SQL files that its code reads, or a few scripts beside SQL migrations. */
export function holdsMostlyCode(dir: string): boolean {
  const { files } = listFolder(dir);
  const scripts = files.filter((name) => SCRIPT.test(name)).length;
  return scripts > 0 && scripts >= files.filter((name) => /\.sql$/i.test(name)).length;
}

interface ToolProject {
  root: string;
  config: CodeConfig;
  dialect: DialectName;
}

function unsupportedError(tool: CodeTool, why: string, fix: string): StudioError {
  return new StudioError({
    code: "unsupported_tool",
    message: `The studio cannot read this project's ${tool.name} migrations.`,
    why,
    fix,
    details: { tool: tool.name },
  });
}

async function projectOf(tool: CodeTool, { root, dir, dialect }: Folder): Promise<ToolProject> {
  const config = await tool.readConfig(root);
  if (!config?.dirs.includes(dir))
    throw unsupportedError(
      tool,
      `No config of ${tool.name} in ${root} names ${dir}, so its ledger is not known.`,
      `Start the studio in the folder from which you run ${tool.name}.`,
    );
  if (config.dialects?.length && !config.dialects.includes(dialect))
    throw otherDialectError(config.file, tool.name, config.dialects, dialect);
  const hasOddSchema = dialect !== "postgresql" && tool.ledgerOf(config, dialect).schema;
  const setting = tool.unsupportedIn(config) ?? (hasOddSchema && "a schema for its ledger");
  if (setting)
    throw unsupportedError(
      tool,
      `${config.file} uses ${setting}, which the studio does not follow.`,
      `Migrate with ${tool.name} itself.`,
    );
  return { root, config, dialect };
}

/** As the tool would find it, or else as the project would. */
function driverOf(
  tool: CodeTool,
  { root, config, dialect }: ToolProject,
): InstalledTool | undefined {
  const toolFolder = findTool(root, tool.package)?.folder;
  const places = toolFolder ? [realpathSync(toolFolder), root] : [root];
  return tool
    .driversFor(config, dialect)
    .flatMap((name) => places.flatMap((place) => findTool(place, name) ?? []))[0];
}

function missingTool(tool: CodeTool, project: ToolProject): ErrorBody | undefined {
  const why = `The studio runs these migrations through the project's own ${tool.name} and its driver.`;
  if (!findTool(project.root, tool.package)) return toolMissing(tool.package, why);
  const [wanted = "A driver"] = tool.driversFor(project.config, project.dialect);
  return driverOf(tool, project) ? undefined : toolMissing(wanted, why);
}

function codeOf(tool: CodeTool, project: ToolProject, ledger: CodeLedger): Code {
  const { root, config, dialect } = project;
  const { table, schema, companions } = ledger;
  const ownTables = [table, ...companions];
  const options = (tool.adapterOptions ?? []).map((name) => [name, config.options[name]]);
  return {
    tool: tool.name,
    ledger: { schema: schema ?? USUAL_SCHEMA[dialect], tables: ownTables },
    ...TRANSACTIONS[dialect],
    hashOfHelpers: (file) => hashWithHelpers([file, config.file], root),
    start(request) {
      const missing = missingTool(tool, project);
      if (missing) throw new StudioError(missing);
      const driver = driverOf(tool, project) as InstalledTool;
      const setup: ToolSetup = {
        adapter: tool.kind,
        root,
        toolFolder: findTool(root, tool.package)?.folder ?? root,
        dialect,
        driverName: driver.name,
        driverFolder: driver.folder,
        ownTables,
        configFile: config.file,
        environment: config.environment,
        table,
        schema,
        options: Object.fromEntries(options),
      };
      return new ToolProcess(setup, request);
    },
  };
}

function assertDistinct(files: CodeFile[]): void {
  const seen = new Map<string, string>();
  for (const { id, file } of files) {
    const other = seen.get(id);
    if (other)
      throw historyError(
        file,
        `its name is ${id}.`,
        `So is that of ${other}.`,
        "Rename or remove one.",
      );
    seen.set(id, file);
  }
}

async function read(tool: CodeTool, folder: Folder): Promise<MigrationSource> {
  const project = await projectOf(tool, folder);
  const ledger = tool.ledgerOf(project.config, folder.dialect);
  const code = codeOf(tool, project, ledger);
  const files = tool.list(project.config);
  assertDistinct(files);
  const migrations = files.map(({ id, file }, index): Migration => {
    const { text, checksum } = readSource(file);
    const script = { id, file, sql: text, checksum, code };
    const previous = files[index - 1];
    return {
      ...script,
      ...((tool.hasDown ?? definesDown)(text, file) && { down: { ...script, isDown: true } }),
      equivalentChecksums: [],
      parents: previous ? [previous.id] : [],
      place: file,
    };
  });
  const source = ancestrySource({
    kind: tool.kind,
    dir: folder.dir,
    migrations,
    ledger: { kind: "plain", tool: tool.kind, ...ledger, schema: code.ledger.schema },
  });
  return { ...source, readOnlyReason: missingTool(tool, project) };
}

/** Like the newest migration, or else like the config. */
function styleOf(tool: CodeTool, config: CodeConfig, source: MigrationSource): Style {
  const model = source.migrations.at(-1)?.file ?? config.file;
  const usual = SCRIPT.test(model) || model.endsWith(".sql") ? extname(model) : ".js";
  const named = tool.extensionIn?.(config);
  const extension = named ? `.${named.replace(/^\./, "")}` : usual;
  const isTypeScript = extension.endsWith("ts");
  if (extension !== ".js") return { extension, isTypeScript, isEsm: extension !== ".cjs" };
  return { extension, isTypeScript, isEsm: isInModulePackage(source.dir) };
}

function isInModulePackage(folder: string): boolean {
  const manifest = readJsonFile(join(folder, "package.json"), MANIFEST, "invalid_config");
  if (manifest) return manifest.value.type === "module";
  return dirname(folder) !== folder && isInModulePackage(dirname(folder));
}

function assertNotBuilt(tool: CodeTool, { root, dir }: Folder): void {
  if (!/^(dist|build|out)([/\\]|$)/.test(relative(root, dir))) return;
  throw new StudioError({
    code: "unsupported",
    message: `No migration was written to ${dir}.`,
    why: `The config of ${tool.name} names the output of a build, and the next build would remove the file.`,
    fix: `Create the migration among your sources, with the command of ${tool.name}.`,
  });
}

async function draft(
  tool: CodeTool,
  { source, folder, name, index, given = index }: DraftJob,
): Promise<Draft> {
  const { config } = await projectOf(tool, folder);
  assertNotBuilt(tool, folder);
  const style = styleOf(tool, config, source);
  const { stem, text, note = "" } = tool.template(name, style, { source, config, given, index });
  // Where there are several folders, the tools write to the last.
  const file = join(config.dirs.at(-1) ?? source.dir, stem + style.extension);
  writeFileAtomically(file, text);
  const id = tool.list(config).find((one) => one.file === file)?.id ?? stem;
  const empty = given ? "" : "It is empty. Write its up and its down.";
  return { id, file, sql: text, note: `${empty} ${note}`.trim() };
}

async function configWarnings(tool: CodeTool, root: string): Promise<Warning[]> {
  try {
    await tool.readConfig(root);
    return [];
  } catch (error) {
    const { message, why, fix } = toErrorBody(error);
    return [{ message, why: `${why} So the studio cannot read ${tool.name}'s migrations.`, fix }];
  }
}

export function codeSupport(tool: CodeTool): ToolSupport {
  return {
    words: { reads: `${tool.name} projects`, draftsFrom: null },
    async configuredFolder(root) {
      // A project may only query through the tool, so its config must stop no other history.
      const config = await tool.readConfig(root).catch(() => undefined);
      if (!config) return undefined;
      const filled = config.dirs.find((dir) => listFolder(dir).files.length > 0);
      return filled ?? (tool.unsupportedIn(config) ? undefined : config.dirs[0]);
    },
    configWarnings: (root) => configWarnings(tool, root),
    detect: (dir, isConfigured) => (isConfigured && holdsMostlyCode(dir) ? "layout" : undefined),
    // Only a config gives it a folder, and even then a database with the studio's own ledger keeps
    // the reading of plain SQL.
    fits: () => false,
    read: (folder) => read(tool, folder),
    draft: (job) => draft(tool, job),
  };
}
