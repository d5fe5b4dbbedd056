// Builds the command and the app when their sources have changed. --force always builds; --cli
// leaves the app out.
import { rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { digestOf, isStamped, root, run } from "./stamp.js";

const SHARED = [
  "contracts",
  "server",
  "lib",
  "instrument",
  "package-lock.json",
  "tsconfig.json",
  "scripts/build.js",
];

/**
 * @param {string} name
 * @param {string} bin
 * @returns {string}
 */
function toolOf(name, bin) {
  return join(dirname(createRequire(import.meta.url).resolve(`${name}/package.json`)), bin);
}

/**
 * @param {string} entry
 * @param {string} folder
 * @returns {void}
 */
function declareTypes(entry, folder) {
  const flags = [
    "--ignoreConfig",
    "--declaration",
    "--emitDeclarationOnly",
    "--skipLibCheck",
    "--types",
    "node",
  ];
  run(process.execPath, [toolOf("typescript", "bin/tsc"), entry, ...flags, "--outDir", folder]);
}

/** @returns {Promise<void>} */
async function buildCommand() {
  const { build } = await import("esbuild");
  rmSync(join(root, "dist"), { recursive: true, force: true });
  const forNode = /** @type {const} */ ({
    absWorkingDir: root,
    bundle: true,
    packages: "external",
    platform: "node",
    target: "node20",
  });
  await build({
    ...forNode,
    entryPoints: { cli: "cli/main.ts", "define-config": "contracts/define-config.ts" },
    outdir: "dist",
    splitting: true,
    format: "esm",
  });
  // One file for each module system, since applications are written in both.
  for (const [format, file] of /** @type {const} */ ([
    ["esm", "index.js"],
    ["cjs", "index.cjs"],
  ])) {
    await build({
      ...forNode,
      entryPoints: ["instrument/index.ts"],
      outfile: `dist/instrument/${file}`,
      format,
    });
  }
  declareTypes("contracts/define-config.ts", "dist");
  declareTypes("instrument/index.ts", "dist/instrument");
}

/** @returns {void} */
function buildApp() {
  // Webpack, because a Turbopack build reaches `pg` through a symlink that `npm pack` drops.
  const env = {
    ...process.env,
    NODE_ENV: /** @type {const} */ ("production"),
    NEXT_TELEMETRY_DISABLED: "1",
  };
  run(process.execPath, [toolOf("next", "dist/bin/next"), "build", "--webpack"], { env });
}

const targets = [
  { stamp: "dist/.stamp", sources: [...SHARED, "cli"], build: buildCommand },
  {
    stamp: ".next/.stamp",
    sources: [...SHARED, "app", "components", "next.config.mjs", "postcss.config.js"],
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
