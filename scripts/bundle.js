// The build steps that the studio's package and the library's own package share.
import { cpSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { root, run } from "./stamp.js";

export const FOR_NODE = /** @type {const} */ ({
  absWorkingDir: root,
  bundle: true,
  packages: "external",
  platform: "node",
  target: "node20",
});

/** The declarations that the library's exports refer to. */
const PUBLIC_TYPES = ["index.d.ts", "options.d.ts", "report.d.ts", "histogram.d.ts"];

/**
 * @param {string} name
 * @param {string} bin
 * @returns {string}
 */
export function toolOf(name, bin) {
  return join(dirname(createRequire(import.meta.url).resolve(`${name}/package.json`)), bin);
}

/**
 * @param {string} entry
 * @param {string} folder
 * @returns {void}
 */
export function declareTypes(entry, folder) {
  const flags = [
    "--ignoreConfig",
    "--declaration",
    "--emitDeclarationOnly",
    "--skipLibCheck",
    "--types",
    "node",
  ];
  run(process.execPath, [toolOf("typescript", "bin/tsc"), entry, ...flags, "--outDir", folder]);
}

/**
 * Builds `instrument/` for each module system, since applications are written in both.
 * @param {string} path From the project's root.
 * @returns {Promise<void>}
 */
export async function buildLibrary(path) {
  const { build } = await import("esbuild");
  const folder = join(root, path);
  rmSync(folder, { recursive: true, force: true });
  declareTypes("instrument/index.ts", folder);
  for (const name of readdirSync(folder)) {
    if (PUBLIC_TYPES.includes(name)) cpSync(join(folder, name), join(folder, "commonjs", name));
    else rmSync(join(folder, name));
  }
  // TypeScript tells a declaration's module system by the nearest package.json.
  writeFileSync(join(folder, "commonjs/package.json"), '{ "type": "commonjs" }\n');
  const library = { ...FOR_NODE, entryPoints: ["instrument/index.ts"] };
  await build({ ...library, outfile: join(folder, "index.js"), format: "esm" });
  await build({ ...library, outfile: join(folder, "index.cjs"), format: "cjs" });
}
