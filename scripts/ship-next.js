// Copies the part of Next that serves a built app into .next/node_modules, where the app finds it
// first. The package ships that copy, so its users install neither Next's compiler nor sharp.
import { cpSync, existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, relative, sep } from "node:path";
import { root } from "./stamp.js";

const require = createRequire(import.meta.url);
const app = join(root, ".next");

/** Where Next's own standalone server starts. */
const ENTRIES = [
  "next",
  "next/dist/server/lib/start-server",
  "next/dist/server/next-server",
  "next/dist/server/require-hook",
  "styled-jsx",
  "styled-jsx/style",
];

/** Next reaches these only to build, to develop or to resize images. */
const UNUSED = [
  /\.(map|d\.ts|dev\.js|development\.js)$/,
  /node_modules\/(sharp|@img|typescript|@next\/(swc|safe-image-optimization)[^/]*)\//,
  /node_modules\/next\/dist\/(compiled\/webpack|lib\/upgrade|pages)\//,
  /-(turbo|experimental)\.runtime\.prod\.js$/,
  /node_modules\/next\/dist\/build\/(index|webpack-config)\.js$/,
  /node_modules\/next\/dist\/server\/(next-typescript|dev\/next-dev-server|lib\/router-utils\/setup-dev-bundler)\.js$/,
];

const LICENCE = /^(licen[cs]e|notice)|\.LEGAL\.txt$/i;

/**
 * @param {string} file From the project's root.
 * @returns {boolean}
 */
function isUnused(file) {
  const path = file.replaceAll(sep, "/");
  return !path.startsWith("node_modules/") || UNUSED.some((pattern) => pattern.test(path));
}

/** @returns {string[]} The files of Next that the routes load, as the build has traced them. */
function filesOfRoutes() {
  const folder = join(app, "server");
  const files = readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(".nft.json"))
    .flatMap((name) => {
      /** @type {{ files: string[] }} */
      const trace = JSON.parse(readFileSync(join(folder, name), "utf8"));
      return trace.files.map((file) => join(folder, dirname(name), file));
    });
  const next = dirname(require.resolve("next/package.json")) + sep;
  return [...new Set(files)].filter((file) => file.startsWith(next) && file.endsWith(".js"));
}

/** @returns {string[]} Next's require hook loads these by a computed name, which no trace finds. */
function hookedFiles() {
  const modules = dirname(require.resolve("next/dist/server/route-modules/route-module"));
  return ["app-page", "pages"].flatMap((kind) => {
    const folder = join(modules, kind, "vendored/contexts");
    return readdirSync(folder).map((name) => join(folder, name));
  });
}

/**
 * Next holds copies of other libraries, each with a licence in its own folder.
 * @param {string[]} files
 * @returns {string[]}
 */
function licencesOf(files) {
  /** @type {Set<string>} */
  const folders = new Set();
  for (const file of files)
    for (let folder = dirname(file); folder !== "node_modules"; folder = dirname(folder))
      folders.add(folder);
  return [...folders].flatMap((folder) =>
    readdirSync(join(root, folder))
      .filter((name) => LICENCE.test(name))
      .map((name) => join(folder, name)),
  );
}

/** @returns {Promise<void>} */
export async function shipNext() {
  rmSync(join(app, "node_modules"), { recursive: true, force: true });
  const { nodeFileTrace } = require(require.resolve("next/dist/compiled/@vercel/nft"));
  const entries = [
    ...ENTRIES.map((name) => require.resolve(name)),
    ...hookedFiles(),
    ...filesOfRoutes(),
  ];
  /** @type {{ fileList: Set<string> }} */
  const { fileList } = await nodeFileTrace(
    entries.filter((file) => !isUnused(relative(root, file))),
    // Versions of Node differ in whether `require` takes the "module-sync" export, so both are kept.
    {
      base: root,
      processCwd: root,
      mixedModules: true,
      moduleSyncCatchall: true,
      ignore: isUnused,
    },
  );
  const files = [...fileList].filter((file) => !isUnused(file) && existsSync(join(root, file)));
  for (const file of [...files, ...licencesOf(files)])
    cpSync(join(root, file), join(app, file), { recursive: true, dereference: true });
}
