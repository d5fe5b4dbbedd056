#!/usr/bin/env node
import { existsSync } from "node:fs";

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
