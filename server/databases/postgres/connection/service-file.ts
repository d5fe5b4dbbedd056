import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Env } from "../../../../contracts/settings";
import { splitOnce } from "../../shared/url-parts";
import { LIBPQ_PARAMETERS } from "./parameters";
import { invalidUrl } from "./url";
import { readLines, userFile } from "./user-files";

export interface ServiceEntry {
  name: string;
  value: string;
  /** "file:line" */
  place: string;
}

/**
 * libpq has its folder compiled in. These are those of Debian's packages, Red Hat's, and a build
 * from source.
 */
const SYSTEM_FOLDERS = ["/etc/postgresql-common", "/etc/sysconfig/pgsql", "/usr/local/pgsql/etc"];

function serviceFiles(root: string, env: Env): string[] {
  const named = env.PGSERVICEFILE && resolve(root, env.PGSERVICEFILE);
  if (named && !existsSync(named))
    throw invalidUrl(
      `The service file ${named} does not exist.`,
      "Correct PGSERVICEFILE, or unset it.",
    );
  const folders = env.PGSYSCONFDIR
    ? [resolve(root, env.PGSYSCONFDIR)]
    : SYSTEM_FOLDERS.filter(existsSync);
  return [
    named || userFile(env, ".pg_service.conf", ".pg_service.conf"),
    ...folders.map((folder) => join(folder, "pg_service.conf")),
  ];
}

/** The line is never quoted, since it may hold a password. */
function parseEntry(line: string, place: string): ServiceEntry {
  const [name, value] = splitOnce(line, "=");
  if (line.startsWith("ldap"))
    throw invalidUrl(
      `${place} is an LDAP lookup, which the studio cannot make.`,
      "Write the parameters in the file.",
    );
  if (name === "service")
    throw invalidUrl(`${place} names a service within a service.`, "Remove that line.");
  if (line.includes("\uFFFD"))
    throw invalidUrl(`${place} holds bytes that are not UTF-8.`, "Save the file as UTF-8.");
  if (line.includes("=") && Object.hasOwn(LIBPQ_PARAMETERS, name)) return { name, value, place };
  throw invalidUrl(
    `${place} is not a parameter of libpq.`,
    'Write the line as name=value, in lower case and with no space around the "=".',
  );
}

function entriesIn(file: string, service: string): ServiceEntry[] | undefined {
  const lines = (readLines(file) ?? []).map((line) => line.trim());
  const heading = lines.findIndex((line) => line.startsWith(`[${service}]`));
  if (heading === -1) return undefined;
  const entries: ServiceEntry[] = [];
  for (const [index, line] of lines.entries()) {
    if (index <= heading || line === "" || line.startsWith("#")) continue;
    if (line.startsWith("[")) break;
    entries.push(parseEntry(line, `${file}:${index + 1}`));
  }
  return entries;
}

/** A service's parameters, from the first file that defines it: the user's, then the system's. */
export function readService(service: string, root: string, env: Env): ServiceEntry[] {
  const files = serviceFiles(root, env);
  for (const file of files) {
    const entries = entriesIn(file, service);
    if (entries) return entries;
  }
  throw invalidUrl(
    `The service "${service}" is not defined in ${files.join(" or ")}.`,
    "Correct its name, or name its file in PGSERVICEFILE.",
  );
}
