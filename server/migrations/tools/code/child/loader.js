// Loads a project's modules, in TypeScript or JavaScript and in either module system.
import { createRequire } from "node:module";
import { join } from "node:path";
import { createJiti } from "jiti";

/** @import { TransformOptions } from "jiti" */
/** @import { Foreign } from "./protocol" */

const DECORATOR = /^\s*@[A-Za-z]/m;
/** What jiti leaves in a decorated field. It throws when the class is used. */
const UNFINISHED_FIELD = /_initializerWarningHelper\((_descriptor\d*), this\)/g;

const KYSELY_CTL = {
  defineConfig: (/** @type {unknown} */ config) => config,
  getKnexTimestampPrefix: () => "",
};

/**
 * TypeORM takes a column's type from what the compiler emits, so the project's own is the surest.
 * @param {string} manifest
 * @param {TransformOptions} options
 * @returns {string | undefined}
 */
function compileDecorators(manifest, { source, filename }) {
  let typescript;
  try {
    typescript = createRequire(manifest)("typescript");
  } catch {
    return undefined;
  }
  const compilerOptions = {
    target: "es2021",
    module: "esnext",
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
  };
  return typescript.transpileModule?.(source, { fileName: filename, compilerOptions }).outputText;
}

/**
 * @param {string} root
 * @returns {(name: string) => Promise<Foreign>}
 */
export function createLoader(root) {
  const manifest = join(root, "package.json");
  // No cache on disk: a compiled config may hold passwords.
  const plain = createJiti(manifest, { fsCache: false });
  const jiti = createJiti(manifest, {
    fsCache: false,
    tsconfigPaths: true,
    // A config needs only its helpers, so a project can do without the package.
    virtualModules: { "kysely-ctl": KYSELY_CTL },
    transform(options) {
      const hasDecorators = options.ts && DECORATOR.test(options.source);
      const compiled = hasDecorators ? compileDecorators(manifest, options) : undefined;
      const code = plain.transform(
        compiled ? { ...options, source: compiled, ts: false } : options,
      );
      return { code: code.replace(UNFINISHED_FIELD, "$1?.initializer?.call(this)") };
    },
  });
  return jiti.import;
}
