import { isStudioError, StudioError } from "../../../../base/errors";
import { serverErrorOf } from "../../connection/query-errors";
import type { Parameter, Session } from "../../connection/session";
import { tableExists } from "./ledger";

const UNDEFINED_COLUMN = "42703";

function unreadableError(table: string, why: string): StudioError {
  return new StudioError({
    code: "missing_privilege",
    message: `This role may not read the ledger ${table}.`,
    why: `${why} Without the ledger, the studio cannot tell what is applied.`,
    fix: `Connect as the role that migrates, or have it grant USAGE on the schema and SELECT on every row of ${table}.`,
  });
}

export function wrongShapeError(table: string, why: string): StudioError {
  return new StudioError({
    code: "migration_blocked",
    message: `${table} is not a ledger that the studio can read.`,
    why: `${why} It may be an application's table, or be written by another version of the tool.`,
    fix: "If it is the tool's, use a version of the tool that the studio supports. If not, rename the table.",
  });
}

function explained(table: string, error: unknown): unknown {
  const answer = serverErrorOf(error);
  if (answer?.code === UNDEFINED_COLUMN)
    return wrongShapeError(table, `The server answered: ${answer.message}.`);
  if (isStudioError(error, "missing_privilege"))
    return unreadableError(table, `The server answered: ${answer?.message}.`);
  return error;
}

/**
 * No rows means that nothing is applied, so a ledger that cannot be seen must never read as empty.
 */
export async function readLedgerRows<T>(
  session: Session,
  table: string,
  sql: string,
  parameters: Parameter[] = [],
): Promise<T[]> {
  try {
    if (!(await tableExists(session, table))) return [];
    const rows = await session.select<T>(sql, parameters);
    if (
      rows.length > 0 ||
      (await session.value("SELECT row_security_active($1::text)", [table])) !== "t"
    )
      return rows;
  } catch (error) {
    throw explained(table, error);
  }
  throw unreadableError(table, "Row-level security is on, and shows it no rows.");
}
