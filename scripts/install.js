// Installs the locked dependencies unless they are there already. It uses nothing but Node.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { root, run } from "./stamp.js";

/**
 * @param {string} file
 * @returns {Record<string, { version?: string, optional?: boolean, devOptional?: boolean }>}
 */
function packagesIn(file) {
  return existsSync(join(root, file)) ? JSON.parse(readFileSync(join(root, file), "utf8")).packages : {};
}

const installed = packagesIn("node_modules/.package-lock.json");
const complete = Object.entries(packagesIn("package-lock.json")).every(
  ([path, { version, optional }]) => path === "" || optional || installed[path]?.version === version,
);

if (!complete) {
  console.error("Installing dependencies…");
  run("npm", ["ci", "--include=dev", "--include=optional", "--no-audit", "--no-fund"], {
    shell: process.platform === "win32",
  });
}
