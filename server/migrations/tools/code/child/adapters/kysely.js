import {
  assertLedgerSchema,
  CURRENT_SCHEMA,
  loadConfig,
  loadMigration,
  NOTHING,
} from "./shared.js";

/** @import { CodeStep } from "../../../../../../contracts/code-migrations" */
/** @import { Adapter, AdapterContext, Foreign } from "../protocol" */

/**
 * Plugins such as CamelCasePlugin change the SQL, so the project's must be used.
 * @param {Foreign} config
 * @returns {Promise<Foreign[]>}
 */
async function pluginsIn({ kysely, plugins }) {
  const resolve = (/** @type {Foreign} */ value) => (typeof value === "function" ? value() : value);
  if (kysely) return (await resolve(kysely)).getExecutor().plugins;
  return (await resolve(plugins)) ?? [];
}

/**
 * @param {AdapterContext} context
 * @returns {Promise<Adapter>}
 */
export async function openAdapter(context) {
  const { table, schema, connection, options, pg, load } = context;
  const base = await loadConfig(context);
  const name = process.env.NODE_ENV || "development";
  const config = { ...base, ...base[`$${name}`], ...base.$env?.[name] };
  const { Kysely, PostgresDialect, sql, ...rest } = await load("kysely");
  const { Migrator } = await load("kysely/migration").catch(() => rest);
  const dialect = new PostgresDialect({ pool: new pg.Pool({ ...connection }) });
  const adapter = dialect.createAdapter();
  // The studio holds Kysely's advisory lock for the whole apply.
  adapter.acquireMigrationLock = NOTHING.up;
  adapter.releaseMigrationLock = NOTHING.up;
  dialect.createAdapter = () => adapter;
  const db = new Kysely({ dialect, plugins: await pluginsIn(config) });
  assertLedgerSchema(context, (await sql.raw(CURRENT_SCHEMA).execute(db)).rows[0].name);

  /** @returns {Promise<string[]>} */
  async function appliedNames() {
    const ledger = schema ? sql.id(schema, table) : sql.id(table);
    try {
      const { rows } = await sql`SELECT name FROM ${ledger}`.execute(db);
      return rows.map((/** @type {Foreign} */ row) => row.name);
    } catch (error) {
      if (/** @type {Foreign} */ (error).code === "42P01") return [];
      throw error;
    }
  }

  /**
   * Kysely is shown this migration and the applied ones, so that it can run no other.
   * @param {CodeStep} step
   * @param {Foreign} migration
   * @returns {Promise<void>}
   */
  async function execute({ id, isDown }, migration) {
    const refuse = () => Promise.reject(new Error(`${id} is not the last that Kysely applied.`));
    const others = (await appliedNames()).map((name) => [name, { up: refuse, down: refuse }]);
    const migrator = new Migrator({
      db,
      provider: { getMigrations: async () => ({ ...Object.fromEntries(others), [id]: migration }) },
      migrationTableName: table,
      migrationTableSchema: schema,
      migrationLockTableName: options.migrationLockTableName,
      disableTransactions: options.disableTransactions,
      allowUnorderedMigrations: true,
    });
    const { error } = await (isDown ? migrator.migrateDown() : migrator.migrateUp());
    if (error) throw error;
  }

  return {
    pretend: (step) => execute(step, NOTHING),
    run: async (step) => execute(step, await loadMigration(context, step)),
  };
}
