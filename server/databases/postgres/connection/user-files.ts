import { homedir } from "node:os";
import { join } from "node:path";
import type { Env } from "../../../../contracts/settings";
import { decodeLeniently, readOptionalFile } from "../../../base/text-file";

/**
 * Where libpq looks for one of the user's files: under the home folder, or on Windows in
 * %APPDATA%\postgresql.
 */
export function userFile(env: Env, inHome: string, onWindows: string): string {
  if (process.platform !== "win32") return join(env.HOME || homedir(), inHome);
  return join(env.APPDATA || join(homedir(), "AppData", "Roaming"), "postgresql", onWindows);
}

/** Undefined when there is no such file. Lenient, so that an accent in a comment does no harm. */
export function readLines(file: string): string[] | undefined {
  const bytes = readOptionalFile(file, "invalid_url");
  return bytes ? decodeLeniently(bytes).split(/\r\n|\r|\n/) : undefined;
}
