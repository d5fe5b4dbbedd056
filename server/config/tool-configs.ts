import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { z } from "zod";
import type { Warning } from "../../contracts/migrations";
import { StudioError, toErrorBody } from "../base/errors";
import { describeIssues } from "../base/validation";
import { type ConfigRun, runConfig } from "./run-config";
import { type ToolEnvironment, toolEnvironment } from "./tool-environment";

const EXTENSIONS = ["ts", "mts", "cts", "js", "mjs", "cjs", "json"];

/** Where a migration tool's config file is, and what it needs in order to run. */
export interface ConfigFile {
  /** Its paths without the extension, in the order in which the tool tries them. */
  stems: string[];
  /** The modules that it takes `defineConfig` from. */
  helpers: string[];
  /** The tool loads `.env` before its config. */
  keepsVariables?: boolean;
}

export interface ConfigFormat<T> extends ConfigFile {
  schema: z.ZodType<T>;
}

export function findToolConfig(
  root: string,
  { stems }: Pick<ConfigFile, "stems">,
): string | undefined {
  return stems
    .flatMap((stem) => EXTENSIONS.map((extension) => join(root, `${stem}.${extension}`)))
    .find((file) => existsSync(file));
}

export function checkedConfig<T>(file: string, schema: z.ZodType<T>, exported: unknown): T {
  const result = schema.safeParse(exported);
  if (result.success) return result.data;
  throw new StudioError({
    code: "invalid_config",
    message: `${file} cannot be used.`,
    why: describeIssues(result.error),
    fix: "Correct the named key.",
  });
}

/** Runs it in the project's folder, which is the one above `.config`. */
export function runToolConfig(
  file: string,
  { helpers, keepsVariables }: ConfigFile,
  environment: ToolEnvironment = toolEnvironment(dirname(file)),
): Promise<ConfigRun> {
  const folder = dirname(file);
  const cwd = basename(folder) === ".config" ? dirname(folder) : folder;
  return runConfig({ file, helpers, keepsVariables }, cwd, environment);
}

export async function readToolConfigFile<T>(
  file: string,
  format: ConfigFormat<T>,
): Promise<T & { file: string }> {
  const { exported } = await runToolConfig(file, format);
  return { ...checkedConfig(file, format.schema, exported), file };
}

/** The config that a tool keeps in a folder, if it is there. Throws when it cannot be used. */
export async function readToolConfig<T>(
  root: string,
  format: ConfigFormat<T>,
): Promise<(T & { file: string }) | undefined> {
  const file = findToolConfig(root, format);
  return file ? readToolConfigFile(file, format) : undefined;
}

/** For a tool whose default paths apply when its config does not load. */
export async function toolConfigWarnings<T>(
  root: string,
  format: ConfigFormat<T>,
): Promise<Warning[]> {
  try {
    await readToolConfig(root, format);
    return [];
  } catch (error) {
    const { message, why } = toErrorBody(error);
    return [
      {
        message,
        why: `${why} The studio looked in the usual places instead, and may have missed the folder that it names.`,
        fix: "Correct the file or install what it imports, or name the migrations folder with --dir.",
      },
    ];
  }
}

/**
 * The nearest folder above the migrations that holds a tool's config, since --dir may point into
 * another project.
 */
export function toolRoot(
  dir: string,
  findConfig: (folder: string) => string | undefined,
  fallback: string,
): string {
  for (let folder = dirname(dir); ; folder = dirname(folder)) {
    if (findConfig(folder)) return folder;
    if (folder === dirname(folder) || existsSync(join(folder, "package.json"))) return fallback;
  }
}
