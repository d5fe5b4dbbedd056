// Finds or installs the servers that the tests need and that npm does not have.
import { spawnSync } from "node:child_process";
import { existsSync, rmSync } from "node:fs";
import { basename, delimiter, join } from "node:path";
import { root } from "./stamp.js";

/**
 * Each program, with its conda-forge packages. The benchmark uses MySQL's client.
 * @type {Record<string, string[]>}
 */
const PACKAGES = {
  mongod: ["mongodb=8.0"],
  mysqld: ["mysql-server=8.4", "mysql-client=8.4"],
  actionlint: ["actionlint"],
};

/**
 * @param {string} program
 * @returns {string}
 */
const folderOf = (program) => join(root, ".test-servers", program);

/**
 * Many systems install MariaDB under the name mysqld.
 * @param {string} file
 * @returns {boolean}
 */
function isMariaDb(file) {
  if (basename(file) !== "mysqld") return false;
  return /mariadb/i.test(
    spawnSync(file, ["--no-defaults", "--version"], { encoding: "utf8" }).stdout ?? "",
  );
}

/**
 * The program on the PATH, or else the copy that was installed for the tests.
 * @param {string} program
 * @returns {string | undefined}
 */
export function findServer(program) {
  const folders = [...(process.env.PATH ?? "").split(delimiter), join(folderOf(program), "bin")];
  return folders
    .map((folder) => join(folder, program))
    .find((file) => existsSync(file) && !isMariaDb(file));
}

/**
 * A server that cannot be installed is no error here: the tests say what they skip without it.
 * @returns {void}
 */
export function installServers() {
  if (!findServer("micromamba")) return;
  for (const [program, names] of Object.entries(PACKAGES)) {
    if (findServer(program)) continue;
    console.error(`Installing ${names.join(", ")} from conda-forge…`);
    const folder = folderOf(program);
    const channel = ["--override-channels", "--channel", "conda-forge"];
    const args = ["create", "--quiet", "--yes", "--prefix", folder, ...channel, ...names];
    const { status } = spawnSync("micromamba", args, { stdio: ["ignore", 2, 2] });
    if (status !== 0) rmSync(folder, { recursive: true, force: true });
  }
}
