import { z } from "zod";
import type { Database } from "../../contracts/engine";
import type { TableName } from "../../contracts/tables";
import { assertReadsNoQueries } from "../access/hide-queries";
import { assertWithinLimit, rowLimitOf, tallyChanges } from "../approvals/data/limit";
import { StudioError } from "../base/errors";
import { auditedRead } from "./audit-reads";
import { commitRows, describeCommit, describeResult, ROW_EDIT } from "./commit-rows";
import {
  type Context,
  confirmInput,
  databaseInput,
  defineOperation,
  primaryInput,
  writableDatabase,
} from "./operation";
import { underConsoleRules } from "./raw-where";
import {
  cellMap,
  changes,
  keyMap,
  MAX_PAGE_ROWS,
  pageInput,
  selectionInput,
  tableInput,
} from "./row-inputs";

function withRows<T>(
  context: Context,
  source: TableName & { database: string; where?: string | undefined },
  read: (rows: Database["rows"]) => Promise<T>,
): Promise<T> {
  assertReadsNoQueries(context.caller, `${source.schema}.${source.table}`);
  return underConsoleRules(context, source, ({ rows }) => read(rows));
}

export const listTables = defineOperation({
  permission: "read",
  input: databaseInput,
  run: ({ database }, { signal, getDatabase }) => getDatabase(database).catalog.listTables(signal),
});

export const readServerLock = defineOperation({
  permission: "read",
  input: databaseInput,
  run: async ({ database }, { signal, getDatabase }) => ({
    lock: await getDatabase(database).readServerLock(signal),
  }),
});

export const describeTable = defineOperation({
  permission: "read",
  input: tableInput,
  run: ({ database, ...table }, { signal, getDatabase }) =>
    getDatabase(database).catalog.describeTable(table, signal),
});

export const readRows = defineOperation({
  permission: "read",
  input: tableInput.extend(pageInput),
  run: ({ database, schema, table, filter, ...request }, context) =>
    auditedRead(
      context,
      "read.rows",
      { ...request, database, schema, table, filters: filter },
      () =>
        withRows(context, { database, schema, table, where: request.where }, (rows) =>
          rows.readPage({ schema, table }, { ...request, filters: filter }, context.signal),
        ),
    ),
});

export const readRowsByKey = defineOperation({
  permission: "read",
  input: tableInput.extend({ keys: z.array(keyMap).max(MAX_PAGE_ROWS) }),
  run: ({ database, keys, ...table }, context) =>
    auditedRead(context, "read.lookup", { database, ...table }, () =>
      withRows(context, { database, ...table }, (rows) =>
        rows.readByKeys(table, keys, context.signal),
      ),
    ),
});

export const countRows = defineOperation({
  permission: "read",
  input: tableInput.extend({
    ...selectionInput,
    ...primaryInput,
    exact: z.union([z.boolean(), z.stringbool()]).default(false),
  }),
  run: ({ database, filter, search, where, exact, primary, schema, table }, context) =>
    auditedRead(
      context,
      "read.count",
      { database, schema, table, filters: filter, search, where },
      () =>
        withRows(context, { database, schema, table, where }, (rows) =>
          rows.count(
            { schema, table },
            { filters: filter, search, where, primary },
            exact,
            context.signal,
          ),
        ),
    ),
});

/** Writes the given values as INSERT statements. It reads no rows. */
export const spellInserts = defineOperation({
  permission: "read",
  input: tableInput.extend({ rows: z.array(cellMap).max(MAX_PAGE_ROWS) }),
  async run({ database, rows, ...table }, { signal, getDatabase }) {
    const statements = await getDatabase(database).rows.spellInserts?.(table, rows, signal);
    if (statements) return { statements };
    throw new StudioError({
      code: "unsupported",
      message: "This database has no INSERT statement.",
      why: "It does not speak SQL.",
      fix: "Export the rows as JSON.",
    });
  },
});

export const previewChanges = defineOperation({
  permission: "read",
  input: tableInput.extend({ changes }),
  run: ({ database, changes, ...table }, { signal, getDatabase }) =>
    getDatabase(database).rows.previewChanges(table, changes, signal),
});

export const commitChanges = defineOperation({
  permission: "write",
  input: tableInput.extend({
    changes,
    ...confirmInput,
    allow: z.array(z.enum(["partial"])).default([]),
  }),
  async run(input, context) {
    const database = writableDatabase(input, context);
    const table = { schema: input.schema, table: input.table };
    if (rowLimitOf(database) !== undefined)
      assertWithinLimit(database, await tallyChanges(database, table, input.changes));
    return commitRows(database, table, input.changes, input.allow.includes("partial"));
  },
  audit: {
    action: ROW_EDIT,
    details: (input, context) =>
      describeCommit(context.getDatabase(input.database), input, input.changes, context),
    result: describeResult,
  },
});

export const readSchemaMap = defineOperation({
  permission: "read",
  input: databaseInput,
  run: ({ database }, { signal, getDatabase }) =>
    getDatabase(database).catalog.readSchemaMap(signal),
});

export const readStructure = defineOperation({
  permission: "read",
  input: tableInput,
  run: ({ database, ...table }, { signal, getDatabase }) =>
    getDatabase(database).catalog.readStructure(table, signal),
});

/** By a name as someone types it: `orders`, or `shop.orders`. */
export const findTable = defineOperation({
  permission: "read",
  input: databaseInput.extend({
    name: z.string(),
    /** Take an unknown name as it is, where a first write creates the collection. */
    orNew: z.boolean().default(false),
  }),
  async run({ database, name, orNew }, { signal, getDatabase }) {
    const { catalog, capabilities } = getDatabase(database);
    const { tables, schemas, defaultSchema, unlistedReason } = await catalog.listTables(signal);
    const spellings: ((table: TableName) => boolean)[] = [
      ({ schema, table }) => table === name && schema === defaultSchema,
      ({ schema, table }) =>
        [`${schema}.${table}`, `"${schema}"."${table}"`, `${schema}."${table}"`].includes(name),
      ({ table }) => table === name,
      ({ schema, table }) =>
        [table, `${schema}.${table}`].some((one) => one.toLowerCase() === name.toLowerCase()),
    ];
    const [found, ...others] =
      spellings.map((fits) => tables.filter(fits)).find((matches) => matches.length > 0) ?? [];
    if (found && others.length === 0) return { schema: found.schema, table: found.table };
    if (!found && (unlistedReason || (orNew && capabilities.documents))) {
      const named = schemas.find((schema) => name.startsWith(`${schema}.`));
      if (named) return { schema: named, table: name.slice(named.length + 1) };
      if (defaultSchema && schemas.length <= 1) return { schema: defaultSchema, table: name };
    }
    const names = (found ? [found, ...others] : tables)
      .slice(0, 20)
      .map(({ schema, table }) => `${schema}.${table}`);
    throw new StudioError({
      code: "not_found",
      message: found ? `"${name}" names several tables.` : `There is no table "${name}".`,
      why: names.length ? `There are: ${names.join(", ")}.` : "The database has no tables.",
      fix: "Give it as schema.table.",
    });
  },
});
