import { join } from "node:path";
import { parse } from "dotenv";
import type { ErrorBody } from "../../contracts/errors";
import type { Env } from "../../contracts/settings";
import { decodeLeniently, readOptionalFile } from "../base/text-file";
import { checkEnvLines } from "./env-lines";
import { type Entry, expandAll, valueIn } from "./env-references";
import { realVariables, type ToolEnvironment } from "./tool-environment";

/** Later files win. The process's own environment wins over both. */
export const envFilesIn = (folder: string): string[] =>
  [".env", ".env.local"].map((name) => join(folder, name));

/** Those that Next.js, Vite and others add in development. */
export const developmentFilesIn = (folder: string): string[] =>
  [".env.development", ".env.development.local"].map((name) => join(folder, name));

const UNQUOTED_WITH_HASH = /^(\s*(?:export\s+)?[\w.-]+\s*=[ \t]*)([^\s"'`#][^\s`]*#[^\s`]*)/gm;
const SINGLE_QUOTED = /^\s*(?:export\s+)?([\w.-]+)\s*=\s*'/gm;

function parseEntries(text: string): [string, Entry][] {
  // As in a shell, "#" starts a comment only after a space; dotenv alone would cut a password
  // there.
  const values = parse(text.replace(UNQUOTED_WITH_HASH, "$1`$2`"));
  const singleQuoted = new Set([...text.matchAll(SINGLE_QUOTED)].map((match) => match[1]));
  return Object.entries(values).map(([name, value]) => [
    name,
    { value, singleQuoted: singleQuoted.has(name) },
  ]);
}

export interface EnvFiles extends ToolEnvironment {
  variables: Record<string, string>;
  warnings: ErrorBody[];
}

/** The variables that these files define, with references expanded. Later files win. */
export function readEnvFiles(files: string[], env: Env): EnvFiles {
  const warnings: ErrorBody[] = [];
  const entries = new Map<string, Entry>();
  const origins: Record<string, string> = {};
  for (const file of files) {
    const bytes = readOptionalFile(file, "invalid_config");
    if (!bytes) continue;
    // Lenient, so that an accent in a comment does no harm. A URL with a mangled byte is refused
    // later.
    const text = decodeLeniently(bytes);
    warnings.push(...checkEnvLines(text, file));
    for (const [name, entry] of parseEntries(text)) {
      entries.set(name, entry);
      if (!valueIn(env, name)) origins[name] = file;
    }
  }
  return { variables: expandAll(entries, env), origins, warnings };
}

/** Adds the variables of more files, which override none that is set. */
export function withEnvFiles(environment: ToolEnvironment, files: string[]): ToolEnvironment {
  const { variables, origins } = readEnvFiles(files, environment.variables);
  return {
    variables: { ...environment.variables, ...variables },
    origins: { ...environment.origins, ...origins },
  };
}

/** For a file that a tool is told to read, which overrides the studio's files. */
export function withOwnEnvFile(environment: ToolEnvironment, file: string): ToolEnvironment {
  const { variables, origins } = readEnvFiles([file], realVariables(environment));
  return {
    variables: { ...environment.variables, ...variables },
    origins: { ...environment.origins, ...origins },
  };
}
