// For values that reach an operation by another way than a masked database: stored with a request,
// kept in a job, or shared between callers.

import type { Database } from "../../contracts/engine";
import type { ErrorBody } from "../../contracts/errors";
import type { Hazard } from "../../contracts/review";
import type { Row, TableName } from "../../contracts/tables";
import { pathsOverlap } from "../../lib/masked-paths";
import { isStudioError, StudioError } from "../base/errors";
import { findTable } from "../databases/shared/masking";
import { WITHHELD } from "./errors";

/**
 * Rows as this database's reader may see them, with null in the columns named by `masked`. Without
 * a table, or where a column is not one of the table's, the values cannot be traced and are masked.
 */
export async function maskRows<R extends Row | null>(
  database: Database,
  name: TableName | undefined,
  columns: string[],
  rows: R[],
): Promise<{ rows: R[]; masked: string[] }> {
  if (!database.mask) return { rows, masked: [] };
  const table = name && findTable(await database.mask.read(), name);
  const isShown = (column: string): boolean =>
    table !== undefined &&
    !table.whyHidden &&
    !table.masked.some((path) => pathsOverlap(path, column)) &&
    (database.capabilities.documents || table.columns.some((one) => one.name === column));
  const shown = columns.map(isShown);
  return {
    rows: rows.map((row) => (row?.map((cell, at) => (shown[at] ? cell : null)) ?? null) as R),
    masked: columns.filter((_, at) => !shown[at]),
  };
}

/** The failures of statements that ran as the studio's own login. */
const QUOTING_CODES = ["migration_failed", "tool_failed", "constraint_violation", "query_failed"];

function failureWithoutValues(error: ErrorBody): ErrorBody {
  if (!QUOTING_CODES.includes(error.code) || error.why.startsWith(WITHHELD)) return error;
  // A migration's failure is summed up by the studio, in a sentence that names a file and a line.
  const isSummary =
    error.code === "migration_failed" && /\b(failed|stopped)( at .*)?\.$/.test(error.message);
  return {
    ...error,
    message: isSummary ? error.message : "The database refused a statement.",
    why: `${WITHHELD} An admin can read them.`,
  };
}

function recordWithoutValues(record: Record<string, unknown>): object {
  const { code, why, kind, text, withoutValues, examples, samples, columnsBefore } = record;
  if (typeof code === "string" && typeof why === "string")
    return failureWithoutValues(record as unknown as ErrorBody);
  if (typeof withoutValues === "string") return { ...record, message: withoutValues } as Hazard;
  if (Array.isArray(examples)) return { ...record, examples: [], rows: undefined };
  if (samples && columnsBefore) return { ...record, samples: [] };
  if (kind === "failed" && typeof text === "string") return { ...record, text: WITHHELD };
  return record;
}

/** A copy without a review's examples and samples, or the server's words about a failure. */
export function withoutQuotedValues<T>(value: T): T {
  if (Array.isArray(value)) return value.map(withoutQuotedValues) as T;
  if (typeof value !== "object" || value === null) return value;
  if (Object.getPrototypeOf(value) !== Object.prototype) return value;
  const fields = Object.entries(recordWithoutValues(value as Record<string, unknown>));
  return Object.fromEntries(fields.map(([name, inner]) => [name, withoutQuotedValues(inner)])) as T;
}

export function errorWithoutQuotedValues(error: unknown): unknown {
  return isStudioError(error) && QUOTING_CODES.includes(error.body.code)
    ? new StudioError(failureWithoutValues(error.body))
    : error;
}
