// Finds the PostgreSQL servers that this machine has, besides the bundled one.
import { spawnSync } from "node:child_process";
import { existsSync, realpathSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, isAbsolute, join } from "node:path";
import { processWide } from "../base/process-wide";

/** The programs of one PostgreSQL. */
export interface Installation {
  source: "installed" | "cached" | "bundled";
  /** The `bin` folder if it is installed, and the package's folder if it is cached. */
  folder: string;
}

export const BUNDLED: Installation = { source: "bundled", folder: "" };

const EXTENSION = process.platform === "win32" ? ".exe" : "";
const versions = processWide("installed-versions", () => new Map<string, number>());

function usualFolders(major: number): string[] {
  const { PATH = "", ProgramFiles } = process.env;
  return [
    // First, since a user who has several puts the one with their extensions there.
    ...PATH.split(delimiter).filter((folder) => isAbsolute(folder)),
    `/usr/lib/postgresql/${major}/bin`,
    `/usr/pgsql-${major}/bin`,
    `/usr/libexec/postgresql${major}`,
    `/usr/lib/postgresql${major}/bin`,
    "/usr/local/pgsql/bin",
    ...["/opt/homebrew", "/usr/local", "/home/linuxbrew/.linuxbrew"].map(
      (prefix) => `${prefix}/opt/postgresql@${major}/bin`,
    ),
    `/opt/local/lib/postgresql${major}/bin`,
    `/Applications/Postgres.app/Contents/Versions/${major}/bin`,
    `/Library/PostgreSQL/${major}/bin`,
    ...(ProgramFiles ? [join(ProgramFiles, "PostgreSQL", String(major), "bin")] : []),
  ];
}

function majorIn(bin: string): number {
  const known = versions.get(bin);
  if (known !== undefined) return known;
  const { stdout } = spawnSync(join(bin, "postgres"), ["--version"], {
    encoding: "utf8",
    timeout: 5000,
    windowsHide: true,
  });
  const major = Number(/\(PostgreSQL\) (\d+)/.exec(stdout ?? "")?.[1] ?? 0);
  versions.set(bin, major);
  return major;
}

/** A package of client programs may have `initdb` and no server. */
function holdsServer(bin: string): boolean {
  return ["postgres", "initdb"].every((name) => existsSync(join(bin, name + EXTENSION)));
}

function userCache(): string {
  const { XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  if (XDG_CACHE_HOME) return XDG_CACHE_HOME;
  if (process.platform === "win32" && LOCALAPPDATA) return LOCALAPPDATA;
  return join(homedir(), process.platform === "darwin" ? "Library/Caches" : ".cache");
}

/** Where `studio scratch install` keeps a version. */
export function cacheFolderOf(major: number): string {
  const name = `postgresql-${major}-${process.platform}-${process.arch}`;
  return join(userCache(), "sluice-studio", name);
}

export function isCached(major: number): boolean {
  return holdsServer(join(cacheFolderOf(major), "native", "bin"));
}

/** The best first: an installed server has its extensions, and a cached one only the standard ones. */
export function installationsOf(major: number): Installation[] {
  const folders = process.env.STUDIO_POSTGRES_PATH?.split(delimiter) ?? usualFolders(major);
  const found = folders.filter((bin) => bin !== "" && holdsServer(bin));
  const installed = [...new Set(found.map((bin) => realpathSync(bin)))]
    .filter((bin) => majorIn(bin) === major)
    .map((folder): Installation => ({ source: "installed", folder }));
  if (!isCached(major)) return installed;
  return [...installed, { source: "cached", folder: cacheFolderOf(major) }];
}
