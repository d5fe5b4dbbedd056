import type { DatabaseError } from "pg";
import type { ErrorDetails } from "../../../../contracts/errors";
import type { Cell, Change } from "../../../../contracts/tables";
import { isStudioError } from "../../../base/errors";
import { columnNamed } from "../../sql/column-named";
import type { RefusedCommit } from "../../sql/introspector";
import type { PostgresColumn } from "../catalog/column-types";
import { CONSTRAINT_COLUMNS } from "../catalog/queries";
import type { Relation } from "../catalog/relation";
import { serverErrorOf } from "../connection/query-errors";
import type { Session } from "../connection/session";
import { postgresDialect as dialect } from "../dialect";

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
    if (!(await fitsColumn(session, columnNamed({ dialect, table: relation }, name), value)))
      faulty.push(name);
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

export async function locateError(
  session: Session,
  relation: Relation,
  { error, changes, running }: RefusedCommit,
): Promise<ErrorDetails> {
  const cause = serverErrorOf(error);
  if (!cause) return {};
  const change = running === undefined ? undefined : changes[running];
  const columns = await faultyColumns(session, cause, relation, change);
  return { change: running ?? suspectChange(changes, columns, cause.detail ?? ""), columns };
}
