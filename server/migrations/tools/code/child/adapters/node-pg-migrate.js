import { dirname } from "node:path";

/** @import { CodeStep } from "../../../../../../contracts/code-migrations" */
/** @import { Adapter, AdapterContext } from "../protocol" */

/**
 * @param {AdapterContext} context
 * @returns {Promise<Adapter>}
 */
export async function openAdapter({ table, schema, connection, options, load }) {
  const tool = await load("node-pg-migrate");
  const runner = tool.runner ?? tool.default;

  /**
   * @param {CodeStep} step
   * @param {boolean} fake
   * @returns {Promise<void>}
   */
  async function execute({ id, file, isDown }, fake) {
    await runner({
      databaseUrl: { ...connection },
      dir: dirname(file),
      // It loads the whole folder, since a migration inherits the shorthands of earlier ones.
      ignorePattern: options["ignore-pattern"],
      file: id,
      direction: isDown ? "down" : "up",
      checkOrder: false,
      // The studio holds its advisory lock for the whole apply.
      noLock: true,
      singleTransaction: options["single-transaction"] ?? true,
      migrationsTable: table,
      migrationsSchema: schema,
      schema: options.schema ?? "public",
      createSchema: options["create-schema"],
      decamelize: options.decamelize,
      fake,
      log: () => undefined,
    });
  }

  return { pretend: (step) => execute(step, true), run: (step) => execute(step, false) };
}
