#!/usr/bin/env node
import { existsSync } from "node:fs";

const cli = new URL("../dist/cli.js", import.meta.url);

// A checkout whose install skipped scripts has not been built yet.
if (!existsSync(cli)) {
  const builder = new URL("../scripts/build.js", import.meta.url);
  if (!existsSync(builder))
    throw new Error("sluice-studio was installed without its build. Reinstall it with scripts allowed.");
  await import(builder.href);
}

// Not awaited: the command ends the process itself.
import(cli.href);
