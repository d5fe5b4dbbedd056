import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { visit } from "jsonc-parser";
import { z } from "zod";
import { defineConfig } from "../../contracts/define-config";
import type { ErrorBody } from "../../contracts/errors";
import { messageOf, StudioError } from "../base/errors";
import { readJsonFile } from "../base/json-file";
import { decodeLeniently } from "../base/text-file";
import { describeIssues } from "../base/validation";
import { configSchema, type FolderEntries, foldersSchema, type ValidConfig } from "./config-schema";
import { configWarning } from "./config-warning";

const CONFIG_NAMES = ["ts", "mts", "js", "mjs", "cjs", "json"].map(
  (extension) => `studio.config.${extension}`,
);

const UNREAD_NAMES = ["cts", "jsonc", "json5", "yaml", "yml", "toml"].map(
  (extension) => `studio.config.${extension}`,
);

export function findConfigFile(folder: string): string | undefined {
  return CONFIG_NAMES.map((name) => join(folder, name)).find((file) => existsSync(file));
}

/** Warns of each file in the folder that looks like a config, but is not the one that is read. */
export function unreadConfigFiles(folder: string): ErrorBody[] {
  const used = findConfigFile(folder);
  const why = used ? `${used} comes first.` : `The studio reads only ${CONFIG_NAMES.join(", ")}.`;
  return [...CONFIG_NAMES, ...UNREAD_NAMES]
    .map((name) => join(folder, name))
    .filter((file) => file !== used && existsSync(file))
    .map((file) =>
      configWarning(
        `${file} is not read.`,
        why,
        "Keep the settings in one file, under one of the names that are read.",
      ),
    );
}

/** JSON keeps the last of two equal keys, so a copied entry can replace a protected database's. */
export function repeatedKeys(file: string): ErrorBody[] {
  if (!file.endsWith(".json")) return [];
  const seen = new Set<string>();
  const warnings: ErrorBody[] = [];
  visit(decodeLeniently(readFileSync(file)), {
    onObjectProperty(key, _offset, _length, line, _column, parents) {
      const path = JSON.stringify([...parents(), key]);
      if (seen.has(path))
        warnings.push(
          configWarning(
            `${file}:${line + 1} sets "${key}" again.`,
            "Only the last is used.",
            "Remove one.",
          ),
        );
      seen.add(path);
    },
  });
  // The keys inside a repeated entry repeat too, and would only add noise.
  return warnings.slice(0, 1);
}

/** Runs a TypeScript or JavaScript file and returns its default export. */
async function importDefault(
  file: string,
  virtualModules: Record<string, unknown>,
): Promise<unknown> {
  const { createJiti } = await import("jiti");
  // No cache on disk: a compiled config may hold passwords.
  const jiti = createJiti(file, {
    fsCache: false,
    moduleCache: false,
    tryNative: false,
    virtualModules,
  });
  try {
    return await jiti.import(file, { default: true });
  } catch (error) {
    throw cannotLoadError(file, messageOf(error));
  }
}

export function cannotLoadError(file: string, reason: string): StudioError {
  return new StudioError({
    code: "invalid_config",
    message: `Cannot load ${file}.`,
    why: existsSync(file) ? firstLines(reason) : "There is no such file.",
    fix: "Correct the file or its path, and start again.",
  });
}

/** What follows is a require stack or a quote of the source, which may hold a password. */
function firstLines(message: string): string {
  return message
    .replace(/\s*(\nRequire stack|, ["'.].*is not valid JSON).*/s, "")
    .split("\n")
    .slice(0, 2)
    .join(" ");
}

/**
 * A module that exports nothing loads as an empty config, and its readOnly and protected would be
 * lost.
 */
function refuseUnexported(file: string): void {
  const code = decodeLeniently(readFileSync(file)).replace(/^\s*\/\/.*|\/\*[\s\S]*?\*\//gm, "");
  if (!code.includes("{") || /\bexport\s+default\b|\bexports\b/.test(code)) return;
  throw new StudioError({
    code: "invalid_config",
    message: `${file} exports nothing.`,
    why: "None of its settings would apply.",
    fix: "The file must `export default defineConfig({ databases: { name: { url } } })`.",
  });
}

export async function loadConfigFile(
  file: string,
  { skipDatabases = false } = {},
): Promise<ValidConfig & { folders: FolderEntries }> {
  const json = file.endsWith(".json") ? readJsonFile(file, z.unknown(), "invalid_config") : null;
  const exported = json
    ? json.value
    : await importDefault(file, { "sluice-studio": { defineConfig } });
  const isObject = typeof exported === "object" && exported !== null;
  if (!json && isObject && Object.keys(exported).length === 0) refuseUnexported(file);
  const given = skipDatabases && isObject ? { ...exported, databases: undefined } : exported;
  return {
    ...validated(file, configSchema, given),
    folders: validated(file, foldersSchema, exported).databases,
  };
}

function validated<T>(file: string, schema: z.ZodType<T>, config: unknown): T {
  const result = schema.safeParse(config);
  if (result.success) return result.data;
  throw new StudioError({
    code: "invalid_config",
    message: `${file} is not a valid configuration.`,
    why: describeIssues(result.error),
    fix: "Correct the named key. The file must `export default defineConfig({ databases: { name: { url } } })`.",
  });
}
