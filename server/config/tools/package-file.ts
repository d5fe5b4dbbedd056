// What a package.json says about the tools that a project uses, and how it calls them.

import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { z } from "zod";
import { isStudioError } from "../../base/errors";
import { readJsonFile } from "../../base/json-file";

const names = z.record(z.string(), z.string()).catch({});

const packageSchema = z.object({
  scripts: names,
  dependencies: names,
  devDependencies: names,
  workspaces: z
    .union([z.array(z.string()), z.object({ packages: z.array(z.string()) })])
    .optional()
    .catch(undefined),
  prisma: z.object({ schema: z.string() }).optional().catch(undefined),
});

type PackageFile = z.output<typeof packageSchema>;

/** One that is missing or broken says nothing. */
export function readPackageFile(root: string): PackageFile {
  try {
    const file = readJsonFile(join(root, "package.json"), packageSchema, "invalid_config");
    if (file) return file.value;
  } catch (error) {
    if (!isStudioError(error)) throw error;
  }
  return packageSchema.parse({});
}

export function dependsOn(root: string, name: string): boolean {
  const { dependencies, devDependencies } = readPackageFile(root);
  return name in dependencies || name in devDependencies;
}

/** What follows the tool's name, in each command of the scripts that calls it. */
export function callsOf(root: string, tool: string): string[] {
  const call = new RegExp(`(?:^|[\\s/])${tool}(?:[-/.][\\w/.-]*)?(\\s.*|$)`);
  return Object.values(readPackageFile(root).scripts)
    .flatMap((script) => script.split(/&&|\|\||;/))
    .flatMap((command) => call.exec(command)?.[1] ?? []);
}

function flagIn(call: string, flags: string[]): string | undefined {
  const flag = new RegExp(`\\s(?:${flags.join("|")})(?:=|\\s+)(?:"([^"]*)"|'([^']*)'|(\\S+))`);
  // One folder is often written in several ways.
  return flag
    .exec(call)
    ?.slice(1)
    .find(Boolean)
    ?.replace(/^\.\/(?=.)|(?<=.)\/$/g, "");
}

/** The values that the scripts give to a tool's flag. Undefined stands for a call without it. */
function flagValues(root: string, tool: string, flags: string[]): (string | undefined)[] {
  return [...new Set(callsOf(root, tool).map((call) => flagIn(call, flags)))];
}

/** A flag that only some scripts pass, as one for production might, is not the project's habit. */
export function agreedFlag(root: string, tool: string, flags: string[]): string | undefined {
  const calls = callsOf(root, tool).filter((call) => !/\s(create|new)\b/.test(call));
  const values = new Set(calls.map((call) => flagIn(call, flags)));
  return values.size === 1 ? [...values][0] : undefined;
}

/** The existing files that the scripts name with a flag. */
export function filesInScripts(root: string, tool: string, flags: string[]): string[] {
  const files = flagValues(root, tool, flags).flatMap((path) => (path ? resolve(root, path) : []));
  return [...new Set(files)].filter((file) => existsSync(file));
}

/** The file that the scripts name, if they name just one. */
export function fileInScripts(root: string, tool: string, flags: string[]): string | undefined {
  const files = filesInScripts(root, tool, flags);
  return files.length === 1 ? files[0] : undefined;
}
