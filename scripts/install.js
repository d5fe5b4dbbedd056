// Installs the locked dependencies unless they are there already. It uses nothing but Node.
// --tools also installs the real tools and servers that the tests run, each in a folder of its own.
// --quick installs only what the quick tests need, and so does not build the app.
// --peer installs Prisma Studio, which the benchmark runs.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { root, run } from "./stamp.js";
import { installServers } from "./test-servers.js";

/**
 * @param {string} file
 * @returns {Record<string, { version?: string, optional?: boolean, link?: boolean }>}
 */
function packagesIn(file) {
  return existsSync(file) ? JSON.parse(readFileSync(file, "utf8")).packages : {};
}

const tools = join(root, "test/tools");
const hasTools = process.argv.includes("--tools");
const isQuick = process.argv.includes("--quick");
const toolFolders = hasTools ? readdirSync(tools).map((name) => join(tools, name)) : [];

const peer = process.argv.includes("--peer") ? [join(root, "bench/peer")] : [];

for (const cwd of [root, ...toolFolders, ...peer]) {
  const installed = packagesIn(join(cwd, "node_modules/.package-lock.json"));
  // The project itself and its workspaces are listed too, but nothing needs a link to them.
  const locked = Object.entries(packagesIn(join(cwd, "package-lock.json"))).filter(
    ([path, { link }]) => path.startsWith("node_modules/") && !(link && cwd === root),
  );
  const complete = locked.every(
    ([path, { version, optional }]) => optional || installed[path]?.version === version,
  );
  // Where every package is optional, an empty folder would pass for complete.
  if (complete && Object.keys(installed).length > 0) continue;
  console.error(`Installing dependencies in ${cwd}…`);
  const flags = [
    "--include=dev",
    "--include=optional",
    "--no-audit",
    "--no-fund",
    "--loglevel=error",
    // The root's own install script is the build, which every command that needs it runs anyway.
    ...(peer.includes(cwd) || (isQuick && cwd === root) ? ["--ignore-scripts"] : []),
  ];
  run("npm", ["ci", ...flags], { cwd, shell: process.platform === "win32" });
}

if (hasTools || isQuick) installServers();
