import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { processWide } from "./process-wide";

// The command loads this module first. In Next's bundles, its URL is the one it had at the build.
const moduleUrl = processWide("own-file-url", () => import.meta.url);

/** A file of the studio's own package, by its path from the package's root. */
export function ownFile(path: string, folder = dirname(fileURLToPath(moduleUrl))): string {
  const file = join(folder, path);
  return existsSync(file) || dirname(folder) === folder ? file : ownFile(path, dirname(folder));
}
