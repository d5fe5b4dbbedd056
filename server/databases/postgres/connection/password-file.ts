import { statSync } from "node:fs";
import { resolve } from "node:path";
import { urlWarning } from "../../shared/url-parts";
import type { Reading } from "./keywords";
import type { Keywords } from "./url";
import { readLines, userFile } from "./user-files";

const FIELD = String.raw`((?:\\.|[^:\\])*)`;
const LINE = new RegExp(String.raw`^${FIELD}:${FIELD}:${FIELD}:${FIELD}:((?:\\.?|[^:\\])*)`);
const GROUP_OR_WORLD = 0o077;

const unescaped = (field: string): string => field.replace(/\\(.)/g, "$1");

/** Why the file cannot be used, and how to mend that. */
function faultOf(file: string): { why: string; fix: string; isMissing?: boolean } | undefined {
  try {
    const stats = statSync(file);
    if (!stats.isFile())
      return { why: "It is not a plain file.", fix: "Name a file in passfile or PGPASSFILE." };
    if (process.platform === "win32" || !(stats.mode & GROUP_OR_WORLD)) return undefined;
    return {
      why: "Other users have access to it, so psql ignores it too.",
      fix: `Run: chmod 600 ${file}`,
    };
  } catch {
    return {
      why: "It does not exist, or is out of reach.",
      fix: "Correct passfile or PGPASSFILE.",
      isMissing: true,
    };
  }
}

/** The file to look in when no password is given, if it can be used. */
export function passwordFileFor(
  keywords: Keywords,
  { root, env, warnings }: Reading,
): string | undefined {
  if (keywords.has("password")) return undefined;
  const named = keywords.get("passfile");
  const file = named ? resolve(root, named) : userFile(env, ".pgpass", "pgpass.conf");
  const fault = faultOf(file);
  if (!fault) return file;
  if (named || !fault.isMissing)
    warnings.push(urlWarning(`The password file ${file} is not used.`, fault.why, fault.fix));
  return undefined;
}

/** The password on the first line that matches `wanted`: a host, a port, a database and a user. */
export function passwordIn(file: string, wanted: string[]): string | undefined {
  for (const line of readLines(file) ?? []) {
    const fields = line.startsWith("#") ? undefined : LINE.exec(line)?.slice(1);
    if (
      fields &&
      wanted.every(
        (value, index) => fields[index] === "*" || unescaped(fields[index] ?? "") === value,
      )
    )
      return unescaped(fields[4] ?? "") || undefined;
  }
  return undefined;
}
