import { existsSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import type { z } from "zod";
import type { Warning } from "../../contracts/migrations";
import { StudioError, toErrorBody } from "../base/errors";
import { processWide } from "../base/process-wide";
import { describeIssues } from "../base/validation";
import { importDefault } from "./config-file";

const EXTENSIONS = ["ts", "mts", "cts", "js", "mjs", "cjs", "json"];

const asGiven = {
  defineConfig: (config: unknown): unknown => config,
  env: (name: string): string | undefined => process.env[name],
};

/** How to read a migration tool's config file. Its module supplies this. */
export interface ConfigFormat<T> {
  /** The file is `<name>.config.ts`, or has another script's extension. */
  name: string;
  /** The modules that it takes `defineConfig` from. */
  helpers: string[];
  schema: z.ZodType<T>;
}

/**
 * Stand-ins for what a config imports, so that it can be read where the tool is not installed.
 * `.env` is loaded already.
 */
function standInsFor(helpers: string[]): Record<string, unknown> {
  return {
    ...Object.fromEntries(helpers.map((name) => [name, asGiven])),
    "dotenv/config": {},
    dotenv: { config: (): object => ({}) },
  };
}

const loaded = processWide(
  "tool-configs",
  () => new Map<string, { changedAt: number; exported: unknown }>(),
);

export function findToolConfig(root: string, name: string): string | undefined {
  return EXTENSIONS.map((extension) => join(root, `${name}.config.${extension}`)).find((file) =>
    existsSync(file),
  );
}

export async function readToolConfigFile<T>(
  file: string,
  { helpers, schema }: ConfigFormat<T>,
): Promise<T & { file: string }> {
  const changedAt = statSync(file).ctimeMs;
  if (loaded.get(file)?.changedAt !== changedAt)
    loaded.set(file, { changedAt, exported: await importDefault(file, standInsFor(helpers)) });
  const result = schema.safeParse(loaded.get(file)?.exported);
  if (result.success) return { ...result.data, file };
  throw new StudioError({
    code: "invalid_config",
    message: `${file} cannot be used.`,
    why: describeIssues(result.error),
    fix: "Correct the named key.",
  });
}

/** The config that a tool keeps in a folder, if it is there. Throws when it cannot be used. */
export async function readToolConfig<T>(
  root: string,
  format: ConfigFormat<T>,
): Promise<(T & { file: string }) | undefined> {
  const file = findToolConfig(root, format.name);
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
export function toolRoot(dir: string, name: string, fallback: string): string {
  for (let folder = dirname(dir); ; folder = dirname(folder)) {
    if (findToolConfig(folder, name)) return folder;
    if (folder === dirname(folder) || existsSync(join(folder, "package.json"))) return fallback;
  }
}
