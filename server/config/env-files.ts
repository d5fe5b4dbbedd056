import { join } from "node:path";
import { parse } from "dotenv";
import type { ErrorBody } from "../../contracts/errors";
import type { Env } from "../../contracts/settings";
import { decodeLeniently, readOptionalFile } from "../base/text-file";
import { checkEnvLines } from "./env-lines";

/** Later files win. The process's own environment wins over both. */
const ENV_FILES = [".env", ".env.local"];

const UNQUOTED_WITH_HASH = /^(\s*(?:export\s+)?[\w.-]+\s*=[ \t]*)([^\s"'`#][^\s`]*#[^\s`]*)/gm;
const SINGLE_QUOTED = /^\s*(?:export\s+)?([\w.-]+)\s*=\s*'/gm;
const REFERENCE = /\\\$|\$\{(\w+)(?:(:?)-([^}]*))?\}|\$([A-Za-z_]\w*)/g;

interface Entry {
  value: string;
  singleQuoted: boolean;
}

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

/**
 * Not dotenv-expand: it erases an unknown `$word` and expands substituted text again, and either
 * corrupts a password that contains "$".
 */
function expand(
  name: string,
  entries: Map<string, Entry>,
  env: Env,
  parents: string[],
): string | undefined {
  if (env[name]) return env[name];
  const entry = entries.get(name);
  if (!entry || parents.includes(name)) return env[name];
  const lookUp = (other: string): string | undefined =>
    expand(other, entries, env, [...parents, name]);
  return entry.value.replace(
    REFERENCE,
    (whole, braced?: string, colon?: string, fallback?: string, bare?: string) => {
      if (bare) return (entry.singleQuoted ? undefined : lookUp(bare)) ?? whole;
      if (!braced) return "$";
      const value = lookUp(braced);
      return (colon ? value || fallback : (value ?? fallback)) ?? whole;
    },
  );
}

/** The variables that `.env` and `.env.local` in a folder define, with references expanded. */
export function readEnvFiles(
  folder: string,
  env: Env,
): { variables: Record<string, string>; warnings: ErrorBody[] } {
  const warnings: ErrorBody[] = [];
  const entries = new Map<string, Entry>();
  for (const file of ENV_FILES) {
    const bytes = readOptionalFile(join(folder, file), "invalid_config");
    if (!bytes) continue;
    // Lenient, so that an accent in a comment does no harm. A URL with a mangled byte is refused
    // later.
    const text = decodeLeniently(bytes);
    warnings.push(...checkEnvLines(text, join(folder, file)));
    for (const [name, entry] of parseEntries(text)) entries.set(name, entry);
  }
  const variables = Object.fromEntries(
    [...entries.keys()].map((name) => [name, expand(name, entries, env, []) ?? ""]),
  );
  return { variables, warnings };
}
