#!/usr/bin/env node
import { createRequire } from "node:module";

// Importing node:fs would load all of its streams and promises first.
const require = createRequire(import.meta.url);
const { existsSync, writeSync } = require("node:fs");

// Scripts ask for the version often, and it needs none of the studio.
if (["--version", "-V"].includes(process.argv.slice(2).join(" "))) {
  writeSync(1, `${require("../package.json").version}\n`);
  process.exit();
}

const cli = new URL("../dist/cli.js", import.meta.url);

// A checkout whose install skipped scripts has not been built yet.
if (!existsSync(cli)) {
  const builder = new URL("../scripts/build.js", import.meta.url);
  if (!existsSync(builder)) {
    console.error(
      "sluice-studio was installed without its build. Reinstall it with install scripts allowed.",
    );
    process.exit(1);
  }
  await import(builder.href);
}

await import(cli.href);
