import type { Row, TableName } from "../../table-types";
import type { Rows } from "../../types";
import { type Relation, readRelation } from "../catalog/relation";
import { commitChanges } from "../changes/commit";
import { deleteEffects } from "../changes/delete-effects";
import { previewStatements } from "../changes/statements";
import type { ConnectionPool } from "../connection/pool";
import type { Session } from "../connection/session";
import { type ReadOptions, readTransaction } from "../connection/transaction";
import { countRows } from "./count";
import { readByKey } from "./read-by-keys";
import { readPage } from "./read-page";

/** Someone asked for the exact count and can cancel it, so it may outlast an ordinary statement. */
const EXACT_COUNT_TIMEOUT_MS = 600_000;

export function createRows(pool: ConnectionPool): Rows {
  function read<T>(
    name: TableName,
    options: ReadOptions,
    work: (session: Session, relation: Relation) => Promise<T>,
  ): Promise<T> {
    return readTransaction(pool, options, async (session) => work(session, await readRelation(session, name)));
  }

  return {
    readPage: (name, request, signal) =>
      read(name, { signal }, (session, relation) => readPage(session, relation, request)),
    readByKeys: (name, keys, signal) =>
      read(name, { signal }, async (session, relation) => {
        const rows: (Row | null)[] = [];
        for (const key of keys) rows.push(await readByKey(session, relation, key));
        return { columns: relation.columns.map(({ name, type }) => ({ name, type })), rows };
      }),
    count: (name, selection, exact, signal) =>
      read(name, { signal, timeoutMs: exact ? EXACT_COUNT_TIMEOUT_MS : undefined }, (session, relation) =>
        countRows(session, relation, selection, exact),
      ),
    previewChanges: (name, changes, signal) =>
      read(name, { signal }, async (session, relation) => ({
        statements: previewStatements(relation, changes),
        effects: await deleteEffects(session, relation, changes),
      })),
    commitChanges: (name, changes) => commitChanges(pool, name, changes),
  };
}
