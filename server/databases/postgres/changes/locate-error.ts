import type { DatabaseError } from "pg";
import type { ErrorDetails } from "../../../../contracts/errors";
import type { Cell, Change } from "../../../../contracts/tables";
import type { StudioError } from "../../../base/errors";
import { isStudioError } from "../../../base/errors";
import type { PostgresColumn } from "../catalog/column-types";
import { CONSTRAINT_COLUMNS } from "../catalog/queries";
import { columnNamed, type Relation } from "../catalog/relation";
import type { ConnectionPool } from "../connection/pool";
import { serverErrorOf } from "../connection/query-errors";
import type { Session } from "../connection/session";
import { readTransaction } from "../connection/transaction";

interface Failure {
  error: StudioError;
  relation: Relation;
  changes: Change[];
  /** The change that was running. Undefined for a deferred constraint, which fails at COMMIT. */
  running: number | undefined;
}

async function fitsColumn(session: Session, column: PostgresColumn, value: Cell): Promise<boolean> {
  try {
    await session.attempt(() => session.run(`SELECT $1::${column.type}`, [value]));
    return true;
  } catch (error) {
    return !isStudioError(error, "invalid_value") && !isStudioError(error, "constraint_violation");
  }
}

async function faultyColumns(
  session: Session,
  cause: DatabaseError,
  relation: Relation,
  change?: Change,
): Promise<string[]> {
  if (cause.column) return [cause.column];
  if (cause.constraint && cause.schema && cause.table) {
    const columns = await session.select<{ name: string }>(CONSTRAINT_COLUMNS, [
      cause.schema,
      cause.table,
      cause.constraint,
    ]);
    // A foreign key of another table names that table's columns, which mean nothing here.
    const isOurs =
      cause.table === relation.table || (relation.kind === "partitioned" && cause.code !== "23503");
    return isOurs ? columns.map((column) => column.name) : [];
  }
  // PostgreSQL names no column for a bad literal, an overflow or a domain's check, so each value is
  // tried alone.
  const faulty: string[] = [];
  for (const [name, value] of change?.values ?? []) {
    if (!(await fitsColumn(session, columnNamed(relation, name), value))) faulty.push(name);
  }
  return faulty;
}

/**
 * The change behind a deferred constraint: one that wrote its columns, preferably with the value
 * the server quotes.
 */
function suspectChange(changes: Change[], columns: string[], detail: string): number | undefined {
  const writers = changes.filter((change) => columns.some((name) => change.values.has(name)));
  const quoted = writers.find((change) =>
    detail.includes(`=(${columns.map((name) => change.values.get(name)).join(", ")})`),
  );
  const suspect = quoted ?? (writers.length === 1 ? writers[0] : undefined);
  return suspect && changes.indexOf(suspect);
}

/** Works out, after the rollback, which change and which cells a failed commit is about. */
export async function locateError(
  pool: ConnectionPool,
  { error, relation, changes, running }: Failure,
): Promise<ErrorDetails> {
  const cause = serverErrorOf(error);
  const place = running === undefined ? {} : { change: running };
  if (!cause || !["invalid_value", "constraint_violation"].includes(error.body.code)) return place;
  const change = running === undefined ? undefined : changes[running];
  // The original error matters more than its place, so a failure here is not reported.
  const columns = await readTransaction(pool, {}, (session) =>
    faultyColumns(session, cause, relation, change),
  ).catch(() => []);
  return { change: running ?? suspectChange(changes, columns, cause.detail ?? ""), columns };
}
