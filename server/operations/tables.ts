import { z } from "zod";
import { getDatabase } from "../databases/registry";
import { confirmInput, databaseInput, defineOperation, writableDatabase } from "./operation";
import { cellMap, changes, MAX_PAGE_ROWS, pageInput, selectionInput, tableInput } from "./row-inputs";

export const listTables = defineOperation({
  permission: "read",
  input: databaseInput,
  run: ({ database }, { signal }) => getDatabase(database).catalog.listTables(signal),
});

export const describeTable = defineOperation({
  permission: "read",
  input: tableInput,
  run: ({ database, ...table }, { signal }) => getDatabase(database).catalog.describeTable(table, signal),
});

export const readRows = defineOperation({
  permission: "read",
  input: tableInput.extend(pageInput),
  run: ({ database, schema, table, filter, ...request }, { signal }) =>
    getDatabase(database).rows.readPage({ schema, table }, { ...request, filters: filter }, signal),
});

export const readRowsByKey = defineOperation({
  permission: "read",
  input: tableInput.extend({ keys: z.array(cellMap).max(MAX_PAGE_ROWS) }),
  run: ({ database, keys, ...table }, { signal }) => getDatabase(database).rows.readByKeys(table, keys, signal),
});

export const countRows = defineOperation({
  permission: "read",
  input: tableInput.extend({ ...selectionInput, exact: z.stringbool().default(false) }),
  run: ({ database, filter, search, exact, ...table }, { signal }) =>
    getDatabase(database).rows.count(table, { filters: filter, search }, exact, signal),
});

export const previewChanges = defineOperation({
  permission: "read",
  input: tableInput.extend({ changes }),
  run: ({ database, changes, ...table }, { signal }) =>
    getDatabase(database).rows.previewChanges(table, changes, signal),
});

export const commitChanges = defineOperation({
  permission: "write",
  input: tableInput.extend({ changes, ...confirmInput }),
  run: (input) =>
    writableDatabase(input).rows.commitChanges({ schema: input.schema, table: input.table }, input.changes),
});
