// Sends a database's heavy reads to its replicas: exact counts, exports and read-only queries.

import type { Console, PreparedScript } from "../../contracts/console";
import type { Database, EngineDatabase, Rows } from "../../contracts/engine";
import type { ErrorCode } from "../../contracts/errors";
import type { ServedBy } from "../../contracts/read-replicas";
import type { ReadWarning } from "../../contracts/tables";
import type { ExportRequest } from "../../contracts/transfer";
import { cancelledError, isStudioError, StudioError } from "../base/errors";
import type { Studio } from "../runtime/studio";
import { chooseRoute, type Route, toPrimary, type Wish } from "./choose";
import { hasReplicas, watchOf } from "./watch";

type Choose = (wish: Wish) => Promise<Route>;

/** The primary would fail in the same way, after the same work. */
const FAILS_ANYWHERE: ErrorCode[] = [
  "cancelled",
  "statement_timeout",
  "invalid_input",
  "invalid_value",
  "too_large",
];

function mayBeReplicasFault(error: unknown): error is StudioError {
  return isStudioError(error) && !FAILS_ANYWHERE.includes(error.body.code);
}

/**
 * A replica can go down, cancel a query to replay a change, or lack a new or unlogged table. The read
 * then runs again on the primary, unless `isTooLate` says that part of it has been delivered.
 */
async function follow<T>(
  primary: Database,
  { replica, servedBy }: Route,
  read: (server: EngineDatabase, servedBy: ServedBy) => Promise<T>,
  isTooLate = (): boolean => false,
): Promise<T> {
  if (!replica) return read(primary, servedBy);
  try {
    return await read(replica, servedBy);
  } catch (error) {
    if (!mayBeReplicasFault(error)) throw error;
    const { address } = servedBy;
    if (!isTooLate())
      return read(
        primary,
        toPrimary(`It failed on the replica ${address}: ${error.message}`).servedBy,
      );
    watchOf(primary).brokeOffAt.set(address, primary.state.clock.now());
    throw new StudioError(
      {
        ...error.body,
        message: `The replica ${address} broke off the export: ${error.message}`,
        fix: "Start it again, and ask for the primary (--primary, or primary=true in the API).",
      },
      error,
    );
  }
}

function routedCount(choose: Choose, database: Database): Rows["count"] {
  return async (name, selection, exact, signal) => {
    if (!exact) return database.rows.count(name, selection, exact, signal);
    const route = await choose({ ...selection, sql: selection.where });
    return follow(database, route, async ({ rows }, servedBy) => ({
      ...(await rows.count(name, selection, exact, signal)),
      servedBy,
    }));
  };
}

async function routedExport(
  choose: Choose,
  database: Database,
  request: ExportRequest,
): Promise<number> {
  const { source, primary } = request;
  const sql =
    "query" in source
      ? source.query.sql
      : `${source.table.schema}.${source.table.table} ${source.where ?? ""}`;
  let hasWritten = false;

  function exportFrom({ transfer }: EngineDatabase, servedBy: ServedBy): Promise<number> {
    // What an attempt reports is held back, in case another takes its place.
    let held: ReadWarning[] | undefined = [];
    let isOver = false;
    function release(): void {
      for (const warning of held ?? []) request.onWarning?.(warning);
      held = undefined;
    }
    request.onServed?.(servedBy);
    return transfer
      .exportRows({
        ...request,
        onWarning: (warning) => (held ? held.push(warning) : request.onWarning?.(warning)),
        write(chunk, rows) {
          // Rows of a lost connection may still be on their way.
          if (isOver) return Promise.reject(cancelledError());
          hasWritten = true;
          release();
          return request.write(chunk, rows);
        },
      })
      .then((rows) => {
        release();
        return rows;
      })
      .finally(() => {
        isOver = true;
      });
  }
  const route = await choose({ primary, sql });
  return follow(database, route, exportFrom, () => hasWritten);
}

/** The primary judges the script. A replica judges it again, and runs it only as a read. */
function routedPrepare(choose: Choose, database: Database): Console["prepare"] {
  return async (request, readOnly, signal) => {
    const script = await database.console.prepare(request, readOnly, signal);
    if (script.effect !== "read") return script;
    async function preparedOn(server: EngineDatabase): Promise<PreparedScript> {
      if (server === database) return script;
      const there = await server.console.prepare(request, readOnly, signal);
      if (there.effect === "read") return there;
      throw new StudioError({
        code: "read_only",
        message: "The script does not count as a read there.",
        why: "A function that it calls has just been changed.",
        fix: "Run it on the primary.",
      });
    }
    return {
      ...script,
      async run(budget, caller) {
        const sql = request.sql.slice(script.span.from, script.span.to);
        const route = await choose({ primary: request.primary, sql });
        return follow(database, route, async (server, servedBy) => ({
          ...(await (await preparedOn(server)).run(budget, caller)),
          servedBy,
        }));
      },
    };
  };
}

function routedBy(choose: Choose, database: Database): Database {
  return {
    ...database,
    rows: { ...database.rows, count: routedCount(choose, database) },
    console: { ...database.console, prepare: routedPrepare(choose, database) },
    transfer: {
      ...database.transfer,
      exportRows: (request) => routedExport(choose, database, request),
    },
  };
}

/** A database without `replicaUrls` is given back as it is. */
export function routed(studio: Studio, database: Database): Database {
  if (!hasReplicas(database)) return database;
  const route = (reader: Database): Database =>
    routedBy((wish) => chooseRoute(studio, database, reader, wish), reader);
  return { ...route(database), routeLogin: route };
}
