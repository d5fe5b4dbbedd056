import { lstatSync, readdirSync } from "node:fs";
import { join } from "node:path";

export const MAX_INSTALLED_MB = 250;

/** What a project's node_modules takes on disk, as `du` counts it, in millions of bytes. */
export function installedMegabytes(project: string): number {
  const folder = join(project, "node_modules");
  const sizes = new Map<number, number>();
  for (const name of readdirSync(folder, { recursive: true, encoding: "utf8" })) {
    const { ino, blocks, size } = lstatSync(join(folder, name));
    // By inode, since hard links take their room once.
    sizes.set(ino, Math.max(size, blocks * 512));
  }
  return Math.round([...sizes.values()].reduce((sum, size) => sum + size, 0) / 1e6);
}
