import { createRequire } from "node:module";
import { join } from "node:path";
import type createNext from "next";
import { packageRoot } from "./context";

/**
 * A built app has its own copy of Next, without the compiler (scripts/ship-next.js). As Next's
 * standalone server does, it starts from the config that the build wrote.
 */
export function requireNext(dev: boolean): typeof createNext {
  const require = createRequire(join(packageRoot, dev ? "package.json" : ".next/package.json"));
  if (!dev) {
    const { config } = require("./required-server-files.json") as { config: unknown };
    process.env.__NEXT_PRIVATE_STANDALONE_CONFIG = JSON.stringify(config);
  }
  return require("next") as typeof createNext;
}
