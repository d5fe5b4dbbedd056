import type { Env } from "../../contracts/settings";
import { StudioError } from "../base/errors";

export interface Entry {
  value: string;
  singleQuoted: boolean;
}

const REFERENCE = /\\\$|\$\{(\w+)(?:(:?)-([^}]*))?\}|\$([A-Za-z_]\w*)/g;
/** The same, for the text after the last "}", where each "${" would be searched to the end. */
const BARE_REFERENCE = /\\\$|\$([A-Za-z_]\w*)/g;

const MAX_DEPTH = 100;
/** In characters. A few lines that each use the next one twice would otherwise fill the memory. */
const MAX_WORK = 20_000_000;
const WORK_OF_LOOKUP = 100;

/** Not `env[name]`, which has a value for "constructor" too. */
export const valueIn = (env: Env, name: string): string | undefined =>
  Object.hasOwn(env, name) ? env[name] : undefined;

function tangleError(name: string): StudioError {
  return new StudioError({
    code: "invalid_config",
    message: `The references in ${name.slice(0, 100)}, in a .env file, cannot be expanded.`,
    why: `They lead through more than ${MAX_DEPTH} variables in a row, or add up to millions of characters.`,
    fix: "Write the value out. For a $ that is no reference, write \\$.",
  });
}

function substitute(
  { value, singleQuoted }: Entry,
  lookUp: (name: string) => string | undefined,
): string {
  const plain = (whole: string, name: string | undefined): string => {
    if (!name) return "$";
    return (singleQuoted ? undefined : lookUp(name)) ?? whole;
  };
  const end = value.lastIndexOf("}") + 1;
  const head = value
    .slice(0, end)
    .replace(
      REFERENCE,
      (whole, braced?: string, colon?: string, fallback?: string, bare?: string) => {
        if (!braced) return plain(whole, bare);
        const found = lookUp(braced);
        return (colon ? found || fallback : (found ?? fallback)) ?? whole;
      },
    );
  return head + value.slice(end).replace(BARE_REFERENCE, plain);
}

/**
 * Not dotenv-expand: it erases an unknown `$word` and expands substituted text again, and either
 * corrupts a password that contains "$".
 */
export function expandAll(entries: Map<string, Entry>, env: Env): Record<string, string> {
  let work = 0;
  function expand(name: string, parents: string[]): string | undefined {
    const given = valueIn(env, name);
    const entry = given || parents.includes(name) ? undefined : entries.get(name);
    work += (entry?.value ?? given ?? "").length + (parents.length > 0 ? WORK_OF_LOOKUP : 0);
    if (work > MAX_WORK || parents.length > MAX_DEPTH) throw tangleError(parents[0] ?? name);
    return entry ? substitute(entry, (other) => expand(other, [...parents, name])) : given;
  }
  return Object.fromEntries([...entries.keys()].map((name) => [name, expand(name, []) ?? ""]));
}
