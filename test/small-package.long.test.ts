import { execFile } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { createProject } from "./support/project";
import { packageRoot } from "./support/server";
import { startWebServer } from "./support/web";

// The variables of the surrounding `npm test` would point npm at this checkout.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^npm_(package|lifecycle|config_local)/.test(name),
  ),
);
const exec = (program, args, cwd, more = {}) =>
  promisify(execFile)(program, args, { cwd, env: { ...env, ...more } });

const TYPED = `import { instrument, type Instrumented } from "sluice-instrument";
  const pool: Instrumented<{ size: number }> = instrument({ size: 1 }, { stacks: true });
  export const sent: Promise<boolean> = pool.$metrics.flush();
  // @ts-expect-error
  instrument({}, { stacks: "yes" });`;

let cwd: string;
beforeAll(async () => {
  cwd = createProject({
    "package.json": "{}",
    "typed.mts": TYPED,
    "typed.cts": TYPED,
    // The two forms are two copies of the module, as a bundler makes them.
    "function.mjs": `import { createRequire } from "node:module";
      import { instrument } from "sluice-instrument";
      const require = createRequire(import.meta.url);
      const { Pool } = require(process.env.PG);
      const first = instrument(new Pool());
      const second = require("sluice-instrument").instrument(new Pool());
      console.log(await first.$metrics.flush(), await second.$metrics.flush());`,
  });
  await exec("npm", ["pack", "-w", "instrument", "--pack-destination", cwd], packageRoot);
  const tarball = readdirSync(cwd).find((name) => name.endsWith(".tgz"));
  await exec("npm", ["install", "--offline", "--no-audit", "--no-fund", `./${tarball}`], cwd);
});

test("the library installs alone, with its README and licence", () => {
  const list = (path) => readdirSync(join(cwd, path)).filter((name) => !name.startsWith("."));
  expect(list("node_modules")).toEqual(["sluice-instrument"]);
  expect(list("node_modules/sluice-instrument")).toEqual([
    "LICENSE",
    "README.md",
    "dist",
    "package.json",
  ]);
});

test("its types serve both module systems, and need no others", async () => {
  const flags = ["--noEmit", "--strict", "--module", "node16", "typed.mts", "typed.cts"];
  expect((await exec(join(packageRoot, "node_modules/.bin/tsc"), flags, cwd)).stdout).toBe("");
});

test("two copies in a process report as two pools, warn, and flush before it exits", async () => {
  const studio = await startWebServer();
  onTestFinished(studio.close);
  const { stdout, stderr } = await exec(process.execPath, ["function.mjs"], cwd, {
    PG: join(packageRoot, "node_modules/pg"),
    STUDIO_URL: studio.url,
    STUDIO_INGEST_TOKEN: "t",
    NO_COLOR: "1",
  });
  expect(stdout).toBe("true true\n");
  expect(stderr).toContain("is not a singleton");
  const reports = studio.received
    .map(({ body }) => JSON.parse(body))
    .filter(({ flushed }) => flushed);
  expect(reports.map(({ copies }) => copies)).toEqual([2, 2]);
  expect(reports[1].instance).toBe(`${reports[0].instance}#2`);
});
