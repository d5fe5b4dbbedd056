import type { Rows } from "../../../../contracts/engine";
import type { ReadWarning, Row, TableName } from "../../../../contracts/tables";
import { hasMarkedBytes } from "../../../../lib/stored-bytes";
import { invalidBytesWarning, relationWarnings } from "../catalog/read-warnings";
import { assertPopulated, type Relation, readRelation } from "../catalog/relation";
import { commitChanges } from "../changes/commit";
import { previewChanges } from "../changes/preview";
import type { ConnectionPool } from "../connection/pool";
import type { Session } from "../connection/session";
import { type ReadOptions, readTransaction } from "../connection/transaction";
import { countRows } from "./count";
import { readByKeys } from "./read-by-keys";
import { readPage } from "./read-page";

/** Someone asked for the exact count and can cancel it, so it may outlast an ordinary statement. */
const EXACT_COUNT_TIMEOUT_MS = 600_000;

function byteWarnings({ encoding }: Relation, rows: Row[]): ReadWarning[] {
  const isMarked =
    encoding !== "UTF8" && rows.some((row) => row.some((cell) => cell && hasMarkedBytes(cell)));
  return isMarked
    ? [invalidBytesWarning(encoding, "They are marked, and stay as they are stored.")]
    : [];
}

function withWarnings<Result>(result: Result, warnings: ReadWarning[]): Result {
  return warnings.length ? { ...result, warnings } : result;
}

export function createRows(pool: ConnectionPool): Rows {
  function read<T>(
    name: TableName,
    options: ReadOptions,
    work: (session: Session, relation: Relation) => Promise<T>,
  ): Promise<T> {
    return readTransaction(pool, options, async (session) => {
      const relation = await readRelation(session, name);
      assertPopulated(relation);
      return work(session, relation);
    });
  }

  return {
    readPage: (name, request, signal) =>
      read(name, { signal }, async (session, relation) => {
        const page = await readPage(session, relation, request);
        return withWarnings(page, [
          ...(await relationWarnings(session, relation)),
          ...byteWarnings(relation, page.rows),
        ]);
      }),
    readByKeys: (name, keys, signal) =>
      read(name, { signal }, async (session, relation) => ({
        columns: relation.columns.map(({ name, type }) => ({ name, type })),
        rows: await readByKeys(session, relation, keys),
      })),
    count: (name, selection, exact, signal) =>
      read(
        name,
        { signal, timeoutMs: exact ? EXACT_COUNT_TIMEOUT_MS : undefined },
        async (session, relation) =>
          withWarnings(
            await countRows(session, relation, selection, exact),
            await relationWarnings(session, relation),
          ),
      ),
    previewChanges: (name, changes, signal) =>
      read(name, { signal }, (session, relation) => previewChanges(session, relation, changes)),
    commitChanges: (name, changes) => commitChanges(pool, name, changes),
  };
}
