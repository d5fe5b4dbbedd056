// Fails when a source file imports against the order of the layers. Biome finds the circles.
import { readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { layerOf, objectionTo } from "./layers.js";
import { root } from "./stamp.js";

const SOURCE_FOLDERS = [
  "app",
  "cli",
  "components",
  "contracts",
  "instrument",
  "lib",
  "server",
  "testing",
];

/** The path in an import, a re-export or a call of import(). Type imports count too. */
const IMPORTED_PATH = /(?:\bfrom |^import |\bimport\(\s*)"((?:\.\.?|@)\/[^"]+)"/gm;

/**
 * @param {string} folder
 * @returns {string[]}
 */
function sourceFilesIn(folder) {
  return readdirSync(join(root, folder), { recursive: true, encoding: "utf8" })
    .filter((name) => /\.tsx?$/.test(name) && !/\.test\.tsx?$/.test(name))
    .map((name) => posix.join(folder, name.replaceAll("\\", "/")));
}

/**
 * @param {string} file
 * @returns {string[]}
 */
function problemsIn(file) {
  if (!layerOf(file)) return [`${file} is in no layer. Add its folder to scripts/layers.js.`];
  const imports = readFileSync(join(root, file), "utf8").matchAll(IMPORTED_PATH);
  return [...imports].flatMap(([, path = ""]) => {
    const imported = path.startsWith("@/") ? path.slice(2) : posix.join(posix.dirname(file), path);
    if (imported === "package.json") return [];
    const objection = objectionTo(file, imported);
    return objection ? [`${file} may not import ${imported}: ${objection}.`] : [];
  });
}

const problems = SOURCE_FOLDERS.flatMap(sourceFilesIn).flatMap(problemsIn);
for (const problem of problems) console.error(problem);
if (problems.length > 0) process.exitCode = 1;
