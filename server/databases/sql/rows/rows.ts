import type { Rows } from "../../../../contracts/engine";
import type { ReadWarning, Row, TableName } from "../../../../contracts/tables";
import { commitChanges } from "../changes/commit";
import { previewChanges } from "../changes/preview";
import { insertStatements } from "../changes/statements";
import type { SqlSession, TransactionOptions } from "../driver";
import type { OpenTable, SqlRoles } from "../roles";
import type { SqlTable } from "../table";
import { countRows } from "./count";
import { readByKeys } from "./read-by-keys";
import { readPage } from "./read-page";

/** Someone asked for the exact count and can cancel it, so it may outlast an ordinary statement. */
const EXACT_COUNT_TIMEOUT_MS = 600_000;

async function withWarnings<Result extends { warnings?: ReadWarning[] }>(
  { introspector, session, table }: OpenTable,
  result: Result,
  rows: Row[],
): Promise<Result> {
  const warnings = await introspector.readWarnings?.(session, table, rows);
  return warnings?.length ? { ...result, warnings } : result;
}

/** Reading and changing rows, for any SQL engine. */
export function createRows<S extends SqlSession, T extends SqlTable>(roles: SqlRoles<S, T>): Rows {
  const { driver, introspector } = roles;

  function read<R>(
    name: TableName,
    options: TransactionOptions,
    work: (target: OpenTable) => Promise<R>,
  ): Promise<R> {
    return driver.read(options, async (session) => {
      const table = await introspector.readTable(session, name);
      introspector.assertReadable?.(table);
      return work({ ...roles, session, table });
    });
  }

  return {
    readPage: (name, request, signal) =>
      read(name, { signal }, async (target) => {
        const page = await readPage(target, request);
        return withWarnings(target, page, page.rows);
      }),
    readByKeys: (name, keys, signal) =>
      read(name, { signal }, async (target) => ({
        columns: target.table.columns.map(({ name, type }) => ({ name, type })),
        rows: await readByKeys(target, keys),
      })),
    count: (name, selection, exact, signal) =>
      read(
        name,
        { signal, timeoutMs: exact ? EXACT_COUNT_TIMEOUT_MS : undefined },
        async (target) => withWarnings(target, await countRows(target, selection, exact), []),
      ),
    spellInserts: (name, rows, signal) =>
      read(name, { signal }, async (target) => insertStatements(target, rows)),
    previewChanges: (name, changes, signal) =>
      read(name, { signal }, (target) => previewChanges(target, changes)),
    commitChanges: (name, changes, allowPartial, onWritten) =>
      commitChanges(roles, name, changes, allowPartial, onWritten),
  };
}
