// Monorepos: the root above a package, and the packages below a root.

import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { decodeLeniently, readOptionalFile } from "../../base/text-file";
import { listFolder } from "../../migrations/sources/migration-files";
import { readPackageFile } from "../tools/package-file";

/** How many levels of folders `**` stands for. */
const MAX_DEPTH = 3;

function pnpmPatterns(folder: string): string[] {
  const bytes = readOptionalFile(join(folder, "pnpm-workspace.yaml"), "invalid_config");
  const text = bytes ? decodeLeniently(bytes).replace(/\r\n?/g, "\n").replace(/#.*/g, "") : "";
  const list = /^packages\s*:(.*(?:\n(?!\w).*)*)/m.exec(text)?.[1] ?? "";
  return list.split(/[\s,"'[\]]+/).filter((word) => word && word !== "-");
}

function patternsIn(folder: string): string[] {
  const { workspaces = [] } = readPackageFile(folder);
  const listed = Array.isArray(workspaces) ? workspaces : workspaces.packages;
  return [...listed, ...pnpmPatterns(folder)];
}

function subfolders(folder: string, segment: string): string[] {
  const escaped = segment.replace(/[^\w*]/g, "\\$&").replace(/\*+/g, ".*");
  const pattern = new RegExp(`^${escaped}$`);
  return listFolder(folder)
    .folders.filter((name) => name !== "node_modules" && pattern.test(name))
    .map((name) => join(folder, name));
}

function descendants(folder: string, depth: number): string[] {
  const children = depth > 0 ? subfolders(folder, "*") : [];
  return [folder, ...children.flatMap((child) => descendants(child, depth - 1))];
}

function foldersMatching(root: string, pattern: string): string[] {
  let folders = [root];
  for (const segment of pattern.split("/").filter((part) => part && part !== "."))
    folders = folders.flatMap((folder) =>
      segment === "**" ? descendants(folder, MAX_DEPTH) : subfolders(folder, segment),
    );
  return folders;
}

/** Empty unless `root` is a monorepo's. */
export function packagesOf(root: string): string[] {
  const patterns = patternsIn(root);
  const matches = (isExclusion: boolean): string[] =>
    patterns
      .filter((pattern) => pattern.startsWith("!") === isExclusion)
      .flatMap((pattern) => foldersMatching(root, pattern.replace(/^!/, "")));
  const excluded = new Set([root, ...matches(true)]);
  return [...new Set(matches(false))].filter(
    (folder) => !excluded.has(folder) && existsSync(join(folder, "package.json")),
  );
}

/** The root of the monorepo that lists this package. A folder that merely lies in one has none. */
export function workspaceOf(folder: string): string | undefined {
  for (let above = dirname(folder); above !== dirname(above); above = dirname(above))
    if (packagesOf(above).includes(folder)) return above;
  return undefined;
}
