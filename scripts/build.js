// Builds the command and the app when their sources have changed. --force always builds; --cli
// leaves the app out.
import { copyFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildLibrary, declareTypes, FOR_NODE, toolOf } from "./bundle.js";
import { shipNext } from "./ship-next.js";
import { digestOf, isStamped, root, run } from "./stamp.js";

const SHARED = [
  "contracts",
  "server",
  "lib",
  "instrument",
  "package-lock.json",
  "tsconfig.json",
  "scripts/build.js",
  "scripts/bundle.js",
];

/**
 * Every command needs Zod, whose hundred files take longer to find and open than to run.
 * @type {import("esbuild").Plugin}
 */
const BUNDLE_ZOD = {
  name: "bundle-zod",
  setup(build) {
    build.onResolve({ filter: /^zod$/ }, () => ({
      path: toolOf("zod", "index.js"),
      sideEffects: false,
    }));
    build.onEnd(() => copyFileSync(toolOf("zod", "LICENSE"), join(root, "dist/zod.LICENSE")));
  },
};

/**
 * Only the entries' own declarations are kept, since their types name nothing of the server's.
 * @returns {void}
 */
function declareTestingTypes() {
  const all = join(root, "dist/types");
  declareTypes("testing/vitest.ts", all);
  for (const file of ["index.d.ts", "index.d.cts", "vitest.d.ts"])
    copyFileSync(
      join(all, "testing", file.replace(".cts", ".ts")),
      join(root, "dist/testing", file),
    );
  rmSync(all, { recursive: true });
}

/** @returns {Promise<void>} */
async function buildCommand() {
  const { build } = await import("esbuild");
  rmSync(join(root, "dist"), { recursive: true, force: true });
  await build({
    ...FOR_NODE,
    entryPoints: {
      cli: "cli/main.ts",
      "define-config": "contracts/define-config.ts",
      keeper: "server/scratch/keeper-main.ts",
      builder: "server/scratch/builder-main.ts",
    },
    outdir: "dist",
    plugins: [BUNDLE_ZOD],
    splitting: true,
    format: "esm",
  });
  await build({
    ...FOR_NODE,
    entryPoints: ["testing/index.ts", "testing/vitest.ts"],
    outdir: "dist/testing",
    splitting: true,
    format: "esm",
  });
  await build({
    ...FOR_NODE,
    entryPoints: ["testing/index.ts", "testing/jest.ts"],
    outdir: "dist/testing",
    outExtension: { ".js": ".cjs" },
    format: "cjs",
    define: { "import.meta.url": "ownUrl" },
    banner: {
      js: '"use strict";\nconst ownUrl = require("node:url").pathToFileURL(__filename).href;',
    },
  });
  declareTestingTypes();
  declareTypes("contracts/define-config.ts", "dist");
  await buildLibrary("dist/instrument");
}

/** @returns {Promise<void>} */
async function buildApp() {
  // Webpack, because a Turbopack build reaches `pg` through a symlink that `npm pack` drops.
  const env = {
    ...process.env,
    NODE_ENV: /** @type {const} */ ("production"),
    NEXT_TELEMETRY_DISABLED: "1",
  };
  run(process.execPath, [toolOf("next", "dist/bin/next"), "build", "--webpack"], { env });
  await shipNext();
}

const targets = [
  { stamp: "dist/.stamp", sources: [...SHARED, "testing", "cli"], build: buildCommand },
  {
    stamp: ".next/.stamp",
    sources: [
      ...SHARED,
      "app",
      "components",
      "next.config.mjs",
      "postcss.config.js",
      "scripts/ship-next.js",
    ],
    build: buildApp,
  },
];

for (const { stamp, sources, build } of process.argv.includes("--cli")
  ? targets.slice(0, 1)
  : targets) {
  const digest = digestOf(sources);
  if (isStamped(join(root, stamp), digest) && !process.argv.includes("--force")) continue;
  await build();
  writeFileSync(join(root, stamp), digest);
}
