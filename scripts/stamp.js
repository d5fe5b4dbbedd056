import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { basename, join } from "node:path";

export const root = join(import.meta.dirname, "..");

/**
 * A digest of files and folders by content, since a checkout or a copy changes their times.
 * @param {string[]} paths
 * @returns {string}
 */
export function digestOf(paths) {
  const hash = createHash("sha256");
  /** @param {string} path */
  function add(path) {
    const full = join(root, path);
    if (!existsSync(full) || path.endsWith(".test.ts") || basename(path) === "dist") return;
    if (statSync(full).isDirectory())
      for (const name of readdirSync(full).sort()) add(join(path, name));
    else hash.update(path).update(readFileSync(full));
  }
  paths.forEach(add);
  return hash.digest("hex");
}

/**
 * @param {string} file
 * @param {string} digest
 * @returns {boolean}
 */
export function isStamped(file, digest) {
  return existsSync(file) && readFileSync(file, "utf8") === digest;
}

/**
 * Runs a command and ends this process if it fails. Its output goes to stderr: `npm pack` owns
 * stdout.
 * @param {string} command
 * @param {string[]} args
 * @param {import("node:child_process").SpawnSyncOptions} [options]
 * @returns {void}
 */
export function run(command, args, options) {
  const { status } = spawnSync(command, args, { cwd: root, stdio: ["ignore", 2, 2], ...options });
  if (status !== 0) process.exit(status ?? 1);
}
